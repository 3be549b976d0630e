//! Imports run one way: between the engine's features, and between the workspace's crates.
#![cfg(test)]

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// A feature imports only from the rows above its own.
const FEATURES: [&[&str]; 6] = [
    &["tx", "policy"],
    &["identity"],
    &["channels", "presence"],
    &["messaging"],
    &["requests", "tasks"],
    &["ops"],
];

/// These crates may depend on the workspace's crates that are named with them, and on no others.
const CRATES: [(&str, &[&str]); 8] = [
    ("proto", &[]),
    ("model", &["proto"]),
    ("engine", &["proto", "model"]),
    ("store", &["proto", "model"]),
    ("ircd", &["proto", "model", "engine"]),
    ("service", &["proto", "model", "engine", "store", "ircd"]),
    ("client", &["proto"]),
    ("relay", &["proto", "client"]),
];

fn crate_folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(name)
}

fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn row_of(feature: &str) -> Option<usize> {
    FEATURES.iter().position(|row| row.contains(&feature))
}

/// Gives what `source` names at the crate's root that a file of `feature` may not use.
fn wrong_imports(feature: &str, source: &str) -> Vec<String> {
    let own_row = row_of(feature).unwrap_or_else(|| panic!("add {feature} to FEATURES"));
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = code.flat_map(|line| {
        line.replace("super::super::", "crate::")
            .split("crate::")
            .skip(1)
            .map(String::from)
            .collect::<Vec<_>>()
    });
    // `crate::{` gives an empty name, which is refused too, since its list could hide one.
    let names = paths.map(|path| {
        path.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect::<String>()
    });
    names.filter(|name| name != feature && row_of(name).is_none_or(|row| row >= own_row)).collect()
}

#[test]
fn a_feature_imports_only_from_the_rows_above_its_own() {
    let mut seen = 0;
    for folder in children(&crate_folder("engine").join("src")).filter(|it| !it.ends_with("lib.rs"))
    {
        let feature = folder.file_stem().unwrap().to_str().unwrap();
        for file in children(&folder) {
            let mut source = fs::read_to_string(&file).unwrap();
            if file.ends_with("mod.rs") {
                source = source.replace("super::", "crate::");
            }
            let wrong = wrong_imports(feature, &source);
            assert!(wrong.is_empty(), "{} imports {wrong:?}", file.display());
        }
        seen += 1;
    }
    assert_eq!(seen, FEATURES.concat().len());
}

#[test]
fn a_wrong_import_is_found_however_it_is_spelled() {
    let source = "use crate::tx::Tx;\nuse crate::requests::X;\nlet a = super::super::ops::f();\nuse crate::{tx, ops};";
    assert_eq!(wrong_imports("tasks", source), ["requests", "ops", ""]);
}

fn dependencies(name: &str) -> BTreeSet<String> {
    let manifest = fs::read_to_string(crate_folder(name).join("Cargo.toml")).unwrap();
    let table = manifest.lines().skip_while(|line| *line != "[dependencies]").skip(1);
    let entries = table.take_while(|line| !line.starts_with('['));
    entries.filter_map(|line| Some(line.split_once(['.', ' '])?.0.to_owned())).collect()
}

#[test]
fn a_crate_depends_only_on_those_below_it() {
    for (name, allowed) in CRATES {
        let all = dependencies(name);
        let mut ours = all.iter().filter_map(|it| it.strip_prefix("wardroom-"));
        assert!(
            !all.is_empty() && ours.all(|it| allowed.contains(&it)),
            "{name} depends on {all:?}"
        );
    }
}

#[test]
fn the_engine_depends_on_no_runtime_and_no_database() {
    for name in ["engine", "model", "proto"] {
        let all = dependencies(name);
        assert!(
            ["tokio", "sqlx", "mio", "reqwest"].iter().all(|it| !all.contains(*it)),
            "{name} depends on {all:?}"
        );
    }
}
