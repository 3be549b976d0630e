//! `wardroom bot` and `wardroom summarize`.

use anyhow::Context;
use serde_json::{Map, Value, json};
use wardroom_proto::bot::*;
use wardroom_proto::{ChannelName, Nick};

use super::output::{Output, inert, optional, table};
use super::remote::Remote;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List bots
    #[command(alias = "ls")]
    List,
    /// Show a bot's settings
    #[command(alias = "show")]
    Get { name: Nick },
    /// Switch a bot on
    Enable { name: Nick },
    /// Switch a bot off
    Disable { name: Nick },
    /// Change settings, as in `bot set warden rate.burst=20 cooldown=5m`
    Set {
        name: Nick,
        /// A list has commas between its items. `KEY=` gives a key back to the settings file
        #[arg(required = true, value_name = "KEY=VALUE")]
        settings: Vec<String>,
    },
    /// Go back to the settings file
    Reset { name: Nick },
}

#[derive(clap::Args)]
pub(crate) struct Summarize {
    #[arg(default_value = "general")]
    channel: ChannelName,
    /// How many of the latest messages
    #[arg(long, default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..=200))]
    last: u32,
    /// How messages are written for the model: toon or json
    #[arg(long, default_value = "toon")]
    format: PromptFormat,
    /// Ask no model, and give the digest that is computed from the log
    #[arg(long)]
    digest: bool,
}

pub(super) fn summarize(args: Summarize, server: &Remote, out: Output) -> anyhow::Result<()> {
    let body =
        SummaryRequest { last: Some(args.last), format: args.format, digest_only: args.digest };
    let reply = server.fetch(SummarizeChannel { channel: args.channel, body })?;
    out.show(reply, |shown| inert(&shown.summary.text))
}

pub(super) fn run(command: Command, server: &Remote, out: Output) -> anyhow::Result<()> {
    let patch = |name, body| out.show(server.fetch(PatchBot { name, body })?, description);
    match command {
        Command::List => out.show(server.fetch(ListBots {})?, |Bots { bots }| {
            let row = |bot: BotStatus| {
                [bot.name.to_string(), state(&bot), bot.description, optional(bot.last_error)]
            };
            table(["bot", "state", "job", "last error"], bots.into_iter().map(row))
        }),
        Command::Get { name } => out.show(server.fetch(GetBot { name })?, description),
        Command::Enable { name } => {
            patch(name, BotPatch { enabled: Some(true), ..BotPatch::default() })
        }
        Command::Disable { name } => {
            patch(name, BotPatch { enabled: Some(false), ..BotPatch::default() })
        }
        Command::Reset { name } => patch(name, BotPatch { reset: true, ..BotPatch::default() }),
        Command::Set { name, settings } => {
            let current = server.send(GetBot { name: name.clone() })?.config;
            let config = changes(&current.into(), &settings)?;
            patch(name, BotPatch { config, ..BotPatch::default() })
        }
    }
}

/// A value takes the type that its key has now. A route's own name may hold dots.
fn changes(current: &Value, settings: &[String]) -> anyhow::Result<Map<String, Value>> {
    let mut changes = Map::new();
    for setting in settings {
        let (key, text) = setting.split_once('=').context("write each setting as KEY=VALUE")?;
        let (outer, inner) =
            key.split_once('.').map_or((key, None), |(outer, inner)| (outer, Some(inner)));
        let value = match inner.map_or(&current[outer], |inner| &current[outer][inner]) {
            _ if text.is_empty() => Value::Null,
            Value::Array(_) => json!(text.split(',').map(str::trim).collect::<Vec<_>>()),
            Value::String(_) | Value::Null if key != "enabled" => json!(text),
            _ => serde_json::from_str(text).unwrap_or(json!(text)),
        };
        match (inner, changes.entry(outer).or_insert(json!({}))) {
            (Some(inner), Value::Object(section)) => _ = section.insert(inner.into(), value),
            (_, slot) => *slot = value,
        }
    }
    Ok(changes)
}

fn state(bot: &BotStatus) -> String {
    if bot.enabled { "on" } else { "off" }.into()
}

fn description(bot: BotStatus) -> String {
    let mut text = format!("{} is {}. {}.", bot.name, state(&bot), bot.description);
    text.extend(
        bot.last_error
            .iter()
            .map(|error| format!("\nAfter {} restarts, its last error is: {error}", bot.restarts)),
    );
    text.extend(bot.config.iter().map(|(key, value)| format!("\n  {key}: {value}")));
    inert(&text)
}
