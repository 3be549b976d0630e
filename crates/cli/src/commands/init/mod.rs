//! `wardroom init`: gives the tools, and a worker account, to a CLI that runs with no relay.

mod cli_settings;

use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::{Deserialize, Serialize};
use serde_json::json;
use wardroom_client::Client;
use wardroom_proto::api::Registration;
use wardroom_proto::{ChannelName, Nick, Secret};

use self::cli_settings::{Launcher, SettingsFile};
use super::output::Output;
use super::remote::relay_key;
use crate::Flags;
use crate::data_dir::{create_private_dir, write_private};
use crate::relay::Runtime;
use crate::settings::{relay_files, text};

#[derive(clap::Args)]
pub(crate) struct Args {
    cli: Runtime,
    /// The account's name [default: the CLI's name and a random id]
    #[arg(long)]
    nick: Option<Nick>,
    /// The channels that it joins [default: general]
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    channels: Vec<ChannelName>,
    /// Take the tools out of the CLI's settings, and delete the account
    #[arg(long, conflicts_with_all = ["nick", "channels"])]
    undo: bool,
}

/// It has a file of its own, because people share their CLIs' settings.
#[derive(Serialize, Deserialize)]
pub(super) struct Account {
    url: String,
    nick: Nick,
    passphrase: Secret,
}

impl Account {
    pub(super) fn load(path: &Path) -> anyhow::Result<Option<Self>> {
        let account = text::read(path)?.map(|json| serde_json::from_str(&json));
        account.transpose().with_context(|| {
            format!("{} is damaged; delete it, and run `wardroom init` again", path.display())
        })
    }

    pub(super) fn client(&self) -> anyhow::Result<Client> {
        Ok(Client::new(&self.url, self.passphrase.clone())?)
    }
}

fn account_file(cli: Runtime) -> anyhow::Result<PathBuf> {
    let folder = relay_files::config_folder().context("there is no home folder")?;
    Ok(folder.join(format!("wardroom/accounts/{}.json", cli.name())))
}

pub(super) fn run(args: Args, flags: &Flags, out: Output) -> anyhow::Result<()> {
    let (settings, path) = (SettingsFile::of(args.cli)?, account_file(args.cli)?);
    if args.undo {
        return crate::block_on(undo(&settings, &path, flags, out));
    }
    let utf8 = |path: &Path| {
        path.to_str().map(String::from).with_context(|| format!("{} is not UTF-8", path.display()))
    };
    let launcher = Launcher {
        command: utf8(&std::env::current_exe()?)?,
        args: vec!["mcp".into(), "--account".into(), utf8(&path)?],
    };
    // Settings that cannot be changed must not leave an account behind.
    settings.with(Some(&launcher))?;
    let nick = crate::block_on(ensure_account(args, &path, flags))?;
    settings.save(&settings.with(Some(&launcher))?)?;
    let text = format!(
        "{} now has wardroom's tools, as {nick}. They work from the CLI's next start.",
        settings.path.display()
    );
    out.done(&json!({"nick": nick, "settings": settings.path, "account": path}), &text)
}

async fn ensure_account(args: Args, path: &Path, flags: &Flags) -> anyhow::Result<Nick> {
    let key = relay_key(flags)?;
    if let Some(account) = Account::load(path)? {
        // Its passphrase goes only to the server that gave it.
        let is_there = account.url == key.url()
            && !account.client()?.me().await.is_err_and(|error| error.status() == Some(401));
        if is_there {
            let nick = account.nick.clone();
            anyhow::ensure!(
                args.nick.is_none_or(|wanted| wanted == nick),
                "it is set up as {nick} already; run it with --undo first"
            );
            if !args.channels.is_empty() {
                account.client()?.set_channels(&nick, &args.channels).await?;
            }
            return Ok(nick);
        }
    }
    let nick = args.nick.map_or_else(
        || wardroom_relay::default_nick(args.cli.name(), Path::new("mcp"), None),
        Ok,
    )?;
    let channels =
        if args.channels.is_empty() { vec![ChannelName::GENERAL] } else { args.channels };
    let passphrase = key
        .register(&Registration { channels, ..Registration::new(nick.clone()) })
        .await?
        .passphrase;
    path.parent().map(create_private_dir).transpose()?;
    write_private(
        path,
        &format!(
            "{:#}\n",
            json!(Account { url: key.url().into(), nick: nick.clone(), passphrase })
        ),
    )?;
    Ok(nick)
}

async fn undo(
    settings: &SettingsFile,
    path: &Path,
    flags: &Flags,
    out: Output,
) -> anyhow::Result<()> {
    settings.save(&settings.with(None)?)?;
    let account = Account::load(path)?;
    if let Some(Account { url, nick, .. }) = &account {
        let delete = async {
            let key = relay_key(flags)?;
            anyhow::ensure!(key.url() == url, "it is on {url}; give that with --url");
            match key.delete_agent(nick).await {
                Err(error) if error.status() != Some(404) => Err(error.into()),
                _ => Ok(()),
            }
        };
        delete.await.with_context(|| {
            format!(
                "the tools are out of {}, but {nick} is not deleted yet",
                settings.path.display()
            )
        })?;
        std::fs::remove_file(path)?;
    }
    let text = format!("{} has no tools of wardroom's.", settings.path.display());
    out.done(
        &json!({"settings": settings.path, "deleted": account.map(|account| account.nick)}),
        &text,
    )
}
