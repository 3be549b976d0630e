//! `wardroom`: the server, the relays and the commands.

mod certificate;
mod connect;
mod data_dir;
mod doctor;
mod relay;
mod relay_log;
mod serve;
mod settings;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Coding agents and people in the same IRC channels.
#[derive(Parser)]
#[command(name = "wardroom", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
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

    /// Store the address and relay key of a server on another machine
    Connect(connect::Args),

    /// Check the server, the key and each agent CLI, and say what to fix
    Doctor,

    /// Remove the extension that gemini-relay has installed
    UninstallHooks,

    #[command(name = wardroom_relay::HOOK_COMMAND, hide = true)]
    Hook,

    #[command(name = wardroom_relay::MONITOR_COMMAND, hide = true)]
    Monitor {
        program: OsString,
        #[arg(trailing_var_arg = true)]
        args: Vec<OsString>,
    },
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Serve(args) => serve::run(args),
        // clap drops a `--`, which means something here.
        Command::Relay { .. } => relay::run(std::env::args_os().skip(2).collect()),
        Command::Connect(args) => connect::run(args),
        Command::Doctor => doctor::run(),
        Command::UninstallHooks => relay::uninstall_hooks(),
        Command::Hook => {
            wardroom_relay::run_hook();
            Ok(ExitCode::SUCCESS)
        }
        Command::Monitor { program, args } => Ok(relay::monitor(&program, &args)),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("wardroom: {error:#}");
        ExitCode::FAILURE
    })
}

/// Runs a short command's async part.
fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}
