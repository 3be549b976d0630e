//! `wardroom`: the server, the relays and the commands.

mod data_dir;
mod serve;
mod settings;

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
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Serve(args) => serve::run(args),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("wardroom: {error:#}");
        ExitCode::FAILURE
    })
}
