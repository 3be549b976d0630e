//! `wardroom relay`.

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Context;
use wardroom_relay::{Cli, Config, RelayError};

use crate::relay_log;
use crate::settings::Env;
use crate::settings::relay::RelaySettings;

pub(crate) const USAGE: &str = "wardroom relay claude [ARGS]...";

/// As a shell reports them.
const CANNOT_RUN: u8 = 126;
const NOT_FOUND: u8 = 127;

/// Takes the words after `relay`. They are not parsed, since every one belongs to the CLI.
pub(crate) fn run(mut words: impl Iterator<Item = OsString>) -> anyhow::Result<ExitCode> {
    let (cli, name, variable) = match words.next().as_ref().and_then(|word| word.to_str()) {
        Some("claude") => (Cli::Claude, "claude", "CLAUDE_BIN"),
        _ => anyhow::bail!("usage: {USAGE}"),
    };
    let program = std::env::var_os(variable).filter(|path| !path.is_empty()).unwrap_or(name.into());
    let folder = std::env::current_dir().context("the current folder is gone")?;
    let settings = RelaySettings::load(&Env::of_process())?;
    let nick = settings.nick.map_or_else(|| wardroom_relay::default_nick(name, &folder), Ok)?;
    relay_log::start(&nick);
    let config = Config {
        cli,
        program,
        args: words.collect(),
        wardroom: std::env::current_exe().context("cannot find wardroom's own path")?,
        folder,
        hidden_variables: RelaySettings::hidden_variables(),
        locate: Box::new(move || settings.server.locate()),
        nick,
        channels: settings.channels,
        detail: settings.detail,
        only: settings.only,
        hop_budget: settings.hop_budget,
    };
    match wardroom_relay::run(config) {
        Ok(status) => wardroom_relay::exit_as(status),
        Err(error @ RelayError::NotFound(_)) => {
            eprintln!("wardroom: {error}; install it, or give its path in {variable}");
            Ok(NOT_FOUND.into())
        }
        Err(error) => {
            eprintln!("wardroom: {error}");
            Ok(CANNOT_RUN.into())
        }
    }
}

pub(crate) fn monitor(program: &OsString, args: &[OsString]) -> ExitCode {
    let Err(error) = wardroom_relay::run_monitor(program, args);
    eprintln!("wardroom: cannot start `{}`: {error}", program.display());
    CANNOT_RUN.into()
}
