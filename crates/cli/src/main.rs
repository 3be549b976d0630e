//! `wardroom`: the server, the relays and the commands.

mod commands;
mod connect;
mod data_dir;
mod doctor;
mod exit;
mod relay;
mod relay_log;
mod serve;
mod settings;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

/// Coding agents and people in the same IRC channels.
#[derive(Parser)]
#[command(name = "wardroom", version, after_help = exit::HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Global options")]
struct Flags {
    /// The server's address [default: WARDROOM_URL, or the server on this machine]
    #[arg(long, global = true)]
    url: Option<String>,
    /// A key or passphrase [default: WARDROOM_TOKEN, or the local server's admin key]
    #[arg(long, global = true, value_name = "KEY")]
    token: Option<String>,
    /// The local server's database and keys [default: the platform's data folder]
    #[arg(long, global = true, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server: IRC, the HTTP API and the log
    Serve(serve::Args),
    /// Run an agent CLI, mirror its session and hand it operators' messages
    #[command(override_usage = relay::USAGE)]
    Relay {
        /// The CLI, then its own arguments
        #[arg(required = true, trailing_var_arg = true)]
        command: Vec<OsString>,
    },
    #[command(flatten)]
    Remote(commands::Command),
    #[command(flatten)]
    Database(commands::database::Command),
    /// Write a settings file for the server
    Setup(commands::setup::Args),
    /// Check the server's settings
    #[command(subcommand)]
    Config(commands::config::Command),
    /// Store the address and relay key of a server on another machine
    Connect(connect::Args),
    /// Check the server, the key and each agent CLI, and say what to fix
    Doctor,
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Write a man page for each command
    Manuals { folder: PathBuf },
    /// Remove the extension that gemini-relay has installed
    UninstallHooks,
    #[command(name = commands::spawn::HOST_COMMAND, hide = true)]
    Host { nick: wardroom_proto::Nick, folder: PathBuf },
}

impl Cli {
    /// Every command parses the global flags, and not every one has a use for them.
    fn refuse_unused_flags(&self) {
        let used: &[_] = match self.command {
            Command::Remote(_) => return,
            Command::Serve(_) | Command::Database(_) | Command::Setup(_) | Command::Config(_) => {
                &["--data-dir", "--json"]
            }
            Command::Connect(_) => &["--token", "--json"],
            Command::Doctor => &["--json"],
            _ => &[],
        };
        let Flags { url, token, data_dir, json } = &self.flags;
        let given = [
            ("--url", url.is_some()),
            ("--token", token.is_some()),
            ("--data-dir", data_dir.is_some()),
            ("--json", *json),
        ];
        if let Some((flag, _)) =
            given.iter().find(|(flag, is_given)| *is_given && !used.contains(flag))
        {
            Self::command()
                .error(ErrorKind::ArgumentConflict, format!("this command does not take {flag}"))
                .exit();
        }
    }
}

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    if let Some(outcome) = run_session_process(&words) {
        return outcome.unwrap_or_else(|error| exit::report(&error, false));
    }
    let cli = Cli::parse();
    cli.refuse_unused_flags();
    let Cli { command, flags } = cli;
    let as_json = flags.json;
    let outcome = match command {
        Command::Serve(args) => serve::run(args, flags),
        // clap drops a `--`, which means something here.
        Command::Relay { .. } => relay::run(words.into_iter().skip(1).collect()),
        Command::Remote(command) => commands::run(command, &flags).map(|()| ExitCode::SUCCESS),
        Command::Setup(args) => commands::setup::run(args, flags).map(|()| ExitCode::SUCCESS),
        Command::Config(command) => {
            commands::config::run(command, flags).map(|()| ExitCode::SUCCESS)
        }
        Command::Database(command) => {
            commands::database::run(command, flags).map(|()| ExitCode::SUCCESS)
        }
        Command::Manuals { folder } => manuals(&folder),
        Command::Connect(args) => connect::run(args, flags),
        Command::Doctor => doctor::run(as_json),
        Command::Completions { shell } => completions(shell),
        Command::UninstallHooks => relay::uninstall_hooks(),
        Command::Host { nick, folder } => {
            commands::spawn::run_host(nick, folder).map(|()| ExitCode::SUCCESS)
        }
    };
    outcome.unwrap_or_else(|error| exit::report(&error, as_json))
}

/// The processes of a relayed session start without clap. There are several for each agent and a hook
/// for each tool call, and building the parser for every command would cost each time and memory.
fn run_session_process(words: &[OsString]) -> Option<anyhow::Result<ExitCode>> {
    let (command, rest) = words.split_first()?;
    Some(match (command.to_str()?, rest) {
        ("relay", _) if relay::names_a_program(rest) => relay::run(rest.to_vec()),
        (wardroom_relay::MONITOR_COMMAND, [_dashes, program, args @ ..]) => {
            Ok(relay::monitor(program, args))
        }
        (wardroom_relay::MCP_COMMAND, []) => {
            commands::mcp::run_for_relay().map(|()| ExitCode::SUCCESS)
        }
        (wardroom_relay::HOOK_COMMAND, []) => {
            wardroom_relay::run_hook();
            Ok(ExitCode::SUCCESS)
        }
        _ => return None,
    })
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<ExitCode> {
    // Writing straight to a closed pipe would panic.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "wardroom", &mut script);
    commands::output::print(String::from_utf8_lossy(&script).trim_end())?;
    Ok(ExitCode::SUCCESS)
}

fn manuals(folder: &Path) -> anyhow::Result<ExitCode> {
    let written = std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), folder));
    written.with_context(|| format!("cannot write in {}", folder.display()))?;
    Ok(ExitCode::SUCCESS)
}

/// Runs a short command's async part.
fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}
