//! `wardroom backup`, `wardroom restore` and `wardroom db copy`. They work on the database itself.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;
use tempfile::TempDir;
use wardroom_store::copy::{self, IfNotEmpty, Progress};
use wardroom_store::{Location, StoreError};

use super::output::Output;
use super::remote::is_inside_relay;
use crate::data_dir::{DataDir, KeyFile, SELF_SIGNED_FILES, write_private};
use crate::settings::Env;
use crate::settings::server::ServerSettings;
use crate::{Flags, block_on};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Write the database and the server's keys to a file. The server may be running
    Backup(Transfer),
    /// Put a backup in place of the database. The server must be stopped
    Restore(Transfer),
    /// Move the database
    #[command(subcommand)]
    Db(Db),
}

#[derive(clap::Subcommand)]
pub(crate) enum Db {
    /// Copy a stopped server's SQLite database to PostgreSQL
    Copy {
        /// Such as postgres://user@host/wardroom. A password may be in PGPASSWORD
        to: String,
        #[command(flatten)]
        options: Options,
    },
}

#[derive(clap::Args)]
pub(crate) struct Transfer {
    /// The backup
    file: PathBuf,
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The server's settings file [default: wardroom.yaml, if there is one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Replace what is there
    #[arg(long)]
    force: bool,
}

pub(crate) fn run(command: Command, flags: Flags) -> anyhow::Result<()> {
    ensure!(
        !is_inside_relay(),
        "this command is not for an agent, since it handles the server's keys"
    );
    let (Command::Backup(Transfer { options, .. })
    | Command::Restore(Transfer { options, .. })
    | Command::Db(Db::Copy { options, .. })) = &command;
    let settings =
        ServerSettings::load(options.config.as_deref(), flags.data_dir, &Env::of_process())?;
    let policy = if options.force { IfNotEmpty::Replace } else { IfNotEmpty::Refuse };
    let (database, out) = (&settings.database, Output::new(flags.json));
    match &command {
        Command::Backup(Transfer { file, .. }) => {
            back_up(&settings, file, policy)?;
            let text = format!(
                "Wrote {}. It holds the server's keys, so keep it private.",
                file.display()
            );
            out.done(&json!({"file": file}), &text)
        }
        Command::Restore(Transfer { file, .. }) => {
            restore(&settings, file, policy)?;
            out.done(&json!({"database": database.to_string()}), &format!("Restored {database}."))
        }
        Command::Db(Db::Copy { to, .. }) => {
            let to = to.parse()?;
            let (Location::Sqlite(_), Location::Postgres(_)) = (database, &to) else {
                bail!(
                    "this copies from SQLite to a postgres:// address; for the other way, use backup and restore"
                );
            };
            let _claim = settings.data_dir.claim()?;
            with_progress(async |progress| copy::copy(database, &to, policy, progress).await)?;
            let text =
                format!("Copied {database} to {to}. Now set datastore.dsn, and start the server.");
            out.done(&json!({"database": to.to_string()}), &text)
        }
    }
}

/// The bar shows only on a terminal.
fn with_progress(
    work: impl AsyncFnOnce(Progress<'_>) -> Result<(), StoreError>,
) -> anyhow::Result<()> {
    let bar = ProgressBar::no_length().with_style(ProgressStyle::with_template(
        "{wide_bar} {human_pos}/{human_len} rows, {eta} left",
    )?);
    let mut show = |done, total| {
        bar.set_length(total);
        bar.set_position(done);
    };
    let outcome = block_on(async { Ok(work(&mut show).await) })?;
    bar.finish_and_clear();
    match outcome {
        Err(full @ StoreError::NotEmpty(_)) => bail!("{full}; --force replaces it"),
        other => Ok(other?),
    }
}

/// The files without which clients would have to be set up again.
fn kept_files(dir: &DataDir) -> impl Iterator<Item = (String, PathBuf)> {
    let keys = [KeyFile::Admin, KeyFile::Relay].map(|key| dir.key_path(key));
    let paths = keys.into_iter().chain(SELF_SIGNED_FILES.map(|name| dir.path().join(name)));
    paths.map(|path| (path.file_name().unwrap_or_default().to_string_lossy().into(), path))
}

/// A private folder, from which a file can be moved to `path` in one step.
fn scratch_beside(path: &Path) -> anyhow::Result<TempDir> {
    let folder = std::path::absolute(path)?.parent().context("that is not a file")?.to_owned();
    let created = tempfile::Builder::new()
        .prefix(".wardroom-")
        .permissions(fs::Permissions::from_mode(0o700))
        .tempdir_in(&folder);
    created.with_context(|| format!("cannot write in {}", folder.display()))
}

fn back_up(settings: &ServerSettings, file: &Path, policy: IfNotEmpty) -> anyhow::Result<()> {
    if let Location::Sqlite(live) = &settings.database {
        ensure!(
            live.exists(),
            "there is no database {}; give --data-dir or --config",
            live.display()
        );
        ensure!(
            file.canonicalize().ok() != Some(live.canonicalize()?),
            "that is the database itself"
        );
    }
    ensure!(
        policy == IfNotEmpty::Replace || !file.exists(),
        "{} exists; --force replaces it",
        file.display()
    );
    let mut attachments = Vec::new();
    for (name, path) in kept_files(&settings.data_dir) {
        match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            read => attachments
                .push((name, read.with_context(|| format!("cannot read {}", path.display()))?)),
        }
    }
    let scratch = scratch_beside(file)?;
    let draft = scratch.path().join("backup");
    with_progress(async |progress| {
        copy::back_up(&settings.database, &draft, attachments, progress).await
    })?;
    fs::rename(draft, file).with_context(|| format!("cannot write {}", file.display()))
}

fn restore(settings: &ServerSettings, file: &Path, policy: IfNotEmpty) -> anyhow::Result<()> {
    let _claim = settings.data_dir.claim()?;
    let (scratch, _lock) = match &settings.database {
        Location::Sqlite(live) if live.exists() && policy == IfNotEmpty::Refuse => {
            bail!("the database {} already holds data; --force replaces it", live.display())
        }
        Location::Sqlite(live) => (scratch_beside(live)?, Some(wardroom_store::lock_file(live)?)),
        Location::Postgres(_) => {
            (scratch_beside(&settings.data_dir.key_path(KeyFile::Admin))?, None)
        }
    };
    let draft = scratch.path().join("backup");
    // A database that was not closed has its last commits in the second file.
    for side in
        ["", "-wal"].into_iter().filter(|side| side.is_empty() || suffixed(file, side).exists())
    {
        let (from, to) = (suffixed(file, side), suffixed(&draft, side));
        fs::copy(&from, &to).with_context(|| format!("cannot read {}", from.display()))?;
        fs::set_permissions(&to, fs::Permissions::from_mode(0o600))?;
    }
    let unpacked = block_on(async { Ok(copy::unpack(&draft).await?) });
    let attachments = unpacked.with_context(|| format!("cannot restore {}", file.display()))?;
    let attached =
        |(name, path)| Some((path, &attachments.iter().find(|(other, _)| *other == name)?.1));
    let files: Vec<(PathBuf, _)> = kept_files(&settings.data_dir).filter_map(attached).collect();
    for (path, content) in files.iter().filter(|_| policy == IfNotEmpty::Refuse) {
        let differs = fs::read_to_string(path).is_ok_and(|old| old != **content);
        ensure!(!differs, "the backup has another {}; --force replaces it", path.display());
    }

    match &settings.database {
        Location::Sqlite(live) => {
            set_aside(live)?;
            fs::rename(draft, live)?;
        }
        postgres => with_progress(async |progress| {
            copy::copy(&Location::Sqlite(draft), postgres, policy, progress).await
        })?,
    }
    files.iter().try_for_each(|(path, content)| write_private(path, content))
}

fn suffixed(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Renames a database that is being replaced, with its write-ahead log.
fn set_aside(live: &Path) -> std::io::Result<()> {
    let mut number = 1;
    while suffixed(live, &format!(".replaced-{number}")).exists() {
        number += 1;
    }
    for side in ["", "-wal", "-shm"].into_iter().filter(|side| suffixed(live, side).exists()) {
        fs::rename(suffixed(live, side), suffixed(live, &format!(".replaced-{number}{side}")))?;
    }
    Ok(())
}
