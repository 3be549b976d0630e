//! `wardroom api-key`.

use anyhow::bail;
use serde_json::json;
use wardroom_proto::Period;
use wardroom_proto::key::*;

use super::output::{Output, ago, fields, list, optional, table, time};
use super::remote::Remote;
use crate::exit::Failure;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List keys
    #[command(alias = "ls")]
    List,
    /// Create a key, and show its secret once
    #[command(group = clap::ArgGroup::new("named").required(true))]
    Create {
        #[arg(group = "named")]
        name: Option<String>,
        #[arg(long = "name", group = "named", hide = true)]
        name_as_flag: Option<String>,
        /// From admin, agents, relay, channels, chat, topology, bots, config, read, pub:CHANNEL and sub:CHANNEL
        #[arg(long, alias = "scope", required = true, value_delimiter = ',', value_name = "A,B")]
        scopes: Vec<Scope>,
        /// How long it works, such as 30d [default: for ever]
        #[arg(long, alias = "expires", value_name = "TIME")]
        expires_in: Option<Period>,
    },
    /// Give a key a new secret, and end what uses the old one
    Rotate {
        /// Its id or name
        key: String,
    },
    /// End a key for good
    #[command(aliases = ["rm", "delete"])]
    Revoke {
        /// Its id or name
        key: String,
    },
}

pub(super) fn run(command: Command, server: &Remote, out: Output) -> anyhow::Result<()> {
    match command {
        Command::List => out.show(server.fetch(ListKeys {})?, listing),
        Command::Create { name, name_as_flag, scopes, expires_in } => {
            let body = NewKey {
                name: name.or(name_as_flag).unwrap_or_default(),
                scopes,
                expires_in,
                expires_at: None,
            };
            out.show(server.fetch(CreateKey { body })?, secret)
        }
        Command::Rotate { key } => {
            out.show(server.fetch(RotateKey { id: find(server, &key)?.to_string() })?, secret)
        }
        Command::Revoke { key } => {
            let id = find(server, &key)?;
            server.send(RevokeKey { id: id.to_string() })?;
            out.done(&json!({"id": id, "active": false}), &format!("Revoked {key}."))
        }
    }
}

fn find(server: &Remote, id_or_name: &str) -> anyhow::Result<KeyRef> {
    let keys = server.send(ListKeys {})?;
    let is_meant =
        |key: &&Key| id_or_name.parse() == Ok(key.id) || (key.active && key.name == id_or_name);
    match keys.iter().filter(is_meant).collect::<Vec<_>>()[..] {
        [key] => Ok(key.id),
        [] => Err(Failure::NotFound(format!("there is no active key {id_or_name}")).into()),
        ref several => bail!(
            "several keys are named {id_or_name}; give one's id: {}",
            list(several.iter().map(|key| key.id))
        ),
    }
}

fn listing(keys: Vec<Key>) -> String {
    let row = |key: Key| {
        let (expires, active) =
            (key.expires_at.map_or("never".into(), time), if key.active { "yes" } else { "no" });
        [key.id.to_string(), key.name, list(key.scopes), active.into(), ago(key.last_used), expires]
    };
    table(["id", "name", "scopes", "active", "last used", "expires"], keys.into_iter().map(row))
}

fn secret(key: Key) -> String {
    let token = optional(key.token.as_ref().map(|token| token.expose()));
    let shown = fields([
        ("id", key.id.to_string()),
        ("name", key.name),
        ("scopes", list(key.scopes)),
        ("expires", optional(key.expires_at.map(time))),
        ("token", token),
    ]);
    shown + "\nThe token is shown only now."
}
