//! `wardroom admin`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use serde_json::json;
use wardroom_proto::people::*;
use wardroom_proto::{Nick, Secret};
use wardroom_store::Location;

use super::output::{Output, Reply, inert, table, time};
use super::remote::{Remote, is_inside_relay};
use crate::data_dir::{DataDir, KeyFile};
use crate::exit::Failure;
use crate::settings::Env;
use crate::settings::server::ServerSettings;
use crate::settings::server_file::ServerFile;
use crate::{Flags, serve};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List admins
    #[command(alias = "ls")]
    List,
    /// Add an admin. The password is asked for, or read from standard input
    Add { name: Nick },
    /// Set any account's password. On the server's machine it needs no old one, nor a running server
    #[command(alias = "password")]
    Passwd {
        #[arg(default_value = "admin")]
        name: Nick,
        /// Generate one and show it, instead of asking
        #[arg(long)]
        generate: bool,
        /// The server's settings file, if it is not in this folder
        #[arg(long, value_name = "FILE")]
        config: Option<PathBuf>,
    },
    /// Remove an admin
    #[command(aliases = ["rm", "delete"])]
    Remove { name: Nick },
}

pub(super) fn run(command: Command, flags: &Flags, out: Output) -> anyhow::Result<()> {
    let mut flags = flags.clone();
    if let Command::Passwd { config: Some(config), .. } = &command
        && flags.data_dir.is_none()
    {
        let own = ServerFile::data_dir(Some(config))?
            .map_or_else(DataDir::platform_default, |path| Ok(DataDir::new(path)))?;
        flags.data_dir = Some(own.path().into());
    }
    let server = Remote::find(&flags);
    match command {
        Command::List => out.show(server?.fetch(ListAdmins {})?, |Admins { admins }| {
            table(
                ["username", "created"],
                admins.iter().map(|admin| [admin.username.to_string(), time(admin.created)]),
            )
        }),
        Command::Add { name } => {
            let server = server?;
            let body =
                NameAndPassword { username: name.to_string(), password: ask_password(&name)? };
            server.send(AddAdmin { body })?;
            let sentence = format!(
                "Added {name} as an admin, who manages every account and key. For a person who only \
                 steers agents, use `wardroom agent register NAME --type operator` instead."
            );
            out.done(&json!({"username": name, "admin": true}), &sentence)
        }
        Command::Passwd { name, generate, config } => {
            let new = || {
                anyhow::Ok(NewPassword {
                    password: (!generate).then(|| ask_password(&name)).transpose()?,
                    ..NewPassword::default()
                })
            };
            let answer = match server {
                Err(error)
                    if matches!(error.downcast_ref(), Some(Failure::NoServer(_)))
                        && !is_inside_relay() =>
                {
                    let settings = ServerSettings::load(
                        config.as_deref(),
                        flags.data_dir.clone(),
                        &Env::of_process(),
                    )?;
                    if matches!(&settings.database, Location::Sqlite(path) if !path.exists()) {
                        return Err(
                            error.context(format!("there is no database {}", settings.database))
                        );
                    }
                    crate::block_on(set_while_stopped(&settings, name.clone(), new()?))?
                }
                server => server?.fetch(SetPassword { nick: name.clone(), body: new()? })?,
            };
            out.show(answer, |set| match set.password {
                Some(password) => inert(&format!(
                    "{name}'s password is now {} (shown only now)",
                    password.expose()
                )),
                None => format!("Changed {name}'s password, and ended its logins."),
            })
        }
        Command::Remove { name } => {
            server?.send(RemoveAdmin { nick: name.clone() })?;
            out.done(&json!({"username": name, "removed": true}), &format!("Removed {name}."))
        }
    }
}

/// Runs the server, with no listeners, for one request.
async fn set_while_stopped(
    settings: &ServerSettings,
    name: Nick,
    new: NewPassword,
) -> anyhow::Result<Reply<PasswordSet>> {
    let claim = settings.data_dir.claim()?;
    let opened = wardroom_store::open(&settings.database, settings.durability).await?;
    let (daemon, service, _) = serve::start(settings, &claim, opened, Vec::new()).await?;
    let set = service
        .authenticate(&claim.ensure_key(KeyFile::Admin)?)
        .await?
        .set_password(name, new)
        .await;
    daemon.stop().await;
    Ok(Reply::new(json!(set?)))
}

fn ask_password(name: &Nick) -> anyhow::Result<Secret> {
    let mut line = String::new();
    if io::stdin().is_terminal() {
        let prompt = dialoguer::Password::new().with_prompt(format!("New password for {name}"));
        line = prompt.with_confirmation("Again", "Those differ").interact()?;
    } else {
        io::stdin().read_line(&mut line).context("cannot read the password")?;
    }
    let password = line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
    ensure!(!password.is_empty(), "give the password as a line on standard input");
    Ok(Secret::new(password))
}
