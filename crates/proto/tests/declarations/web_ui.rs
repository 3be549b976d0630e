//! Generates the web UI's endpoints and types, and checks that the committed files are the same.

use std::collections::BTreeMap;
use std::fs;

use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use wardroom_proto::Event;
use wardroom_proto::endpoint::{Route, SchemaFn, routes};

use crate::crates_folder;
use crate::jsdoc::{self, Direction};

const COMMAND: &str = "GENERATE=1 cargo test --test declarations";

/// Gives the type of all that a call gives: its path's parameters, `query`, `key` and `body`.
fn parts_type(route: &Route) -> String {
    // One struct can be read more leniently than it is written, so requests share no named types.
    let settings = SchemaSettings::default().with(|it| it.inline_subschemas = true);
    let schema = |part: &SchemaFn| part(&mut settings.clone().into_generator()).to_value();
    let type_of = |part| jsdoc::type_of(&schema(part), Direction::Request);
    let parameters = route.parameter_names().zip(route.parameters);
    let mut parts: Vec<_> =
        parameters.map(|(name, part)| format!("{name}: {}", type_of(part))).collect();
    let query = route.queries.iter().flat_map(|it| jsdoc::fields(&schema(it), Direction::Request));
    let query: Vec<_> = query.collect();
    parts.extend((!query.is_empty()).then(|| format!("query?: {}", jsdoc::object(&query))));
    parts.extend(route.takes_idempotency_key.then(|| "key?: string".into()));
    parts.extend(route.body.iter().map(|body| format!("body: {}", type_of(body))));
    jsdoc::object(&parts)
}

fn endpoint(route: &Route, replies: &mut SchemaGenerator) -> String {
    let Route { name, summary, method, path, .. } = route;
    let parts = parts_type(route);
    let reply = match route.reply {
        Some(_) if route.media_type.is_some() => "never".into(),
        Some(reply) => jsdoc::type_of(reply(replies).as_value(), Direction::Reply),
        None => "null".into(),
    };
    format!(
        "/** {summary}. @type {{Endpoint<{parts}, {reply}>}} */\n\
         export const {name} = {{ method: \"{method}\", path: \"{path}\" }};\n"
    )
}

fn check(name: &str, content: &str) {
    let path = crates_folder().join("bridge/ui/generated").join(name);
    let content = format!("// `{COMMAND}` writes this file from proto.\n\n{content}");
    if std::env::var_os("GENERATE").is_some() {
        fs::write(&path, &content).unwrap();
    }
    let is_current = fs::read_to_string(&path).is_ok_and(|committed| committed == content);
    assert!(is_current, "{} is out of date; run `{COMMAND}`", path.display());
}

#[test]
fn the_generated_files_are_current() {
    let mut replies = SchemaSettings::default().for_serialize().into_generator();
    let endpoints: String = routes().map(|route| endpoint(route, &mut replies)).collect();
    // Only streams hold events, and a stream declares no type.
    replies.subschema_for::<Event>();
    let types: BTreeMap<_, _> = replies.take_definitions(true).into_iter().collect();

    let mut imports = String::from("/** @import { Endpoint } from \"../lib/api.js\" */\n");
    let mut typedefs = String::new();
    for (name, schema) in types {
        let definition = jsdoc::type_of(&schema, Direction::Reply);
        typedefs += &format!("/** @typedef {{{definition}}} {name} */\n");
    }
    imports += "\n";
    check("api.js", &format!("{imports}{typedefs}\n{endpoints}"));
}
