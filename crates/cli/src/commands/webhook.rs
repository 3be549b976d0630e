//! `wardroom webhook`.

use serde_json::json;
use wardroom_proto::webhook::*;
use wardroom_proto::{ChannelName, Kind, Nick};

use super::output::{Output, fields, list, optional, table};
use super::remote::Remote;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List webhooks
    #[command(alias = "ls")]
    List,
    /// Add a webhook, and show its signing secret once
    #[command(alias = "create")]
    Add {
        #[arg(value_name = "URL")]
        destination: String,
        /// json, ntfy or slack
        #[arg(long, default_value = "json")]
        format: BodyFormat,
        /// From blocked, finished, mention and message [default: blocked,mention; with
        /// --channels or --kinds, message, or mention if there are --nicks]
        #[arg(long, value_delimiter = ',', value_name = "A,B")]
        events: Vec<Trigger>,
        /// Only in these channels
        #[arg(long, value_delimiter = ',', value_name = "A,B")]
        channels: Vec<ChannelName>,
        /// Only messages of these kinds
        #[arg(long, value_delimiter = ',', value_name = "A,B")]
        kinds: Vec<Kind>,
        /// Whose mentions count [default: every operator's]
        #[arg(long, value_delimiter = ',', value_name = "A,B")]
        nicks: Vec<Nick>,
    },
    /// Delete a webhook
    #[command(aliases = ["rm", "remove"])]
    Delete { id: String },
}

pub(super) fn run(command: Command, server: &Remote, out: Output) -> anyhow::Result<()> {
    match command {
        Command::List => out.show(server.fetch(ListWebhooks {})?, |Webhooks { webhooks }| {
            let row = |Webhook { id, destination: to, last_error, .. }| {
                [
                    id,
                    to.url,
                    to.format.to_string(),
                    list(to.events),
                    list(to.channels),
                    optional(last_error),
                ]
            };
            table(
                ["id", "url", "format", "events", "channels", "last error"],
                webhooks.into_iter().map(row),
            )
        }),
        Command::Add { destination: url, format, events, channels, kinds, nicks } => {
            let body = Destination { url, format, events, channels, kinds, nicks };
            out.show(server.fetch(AddWebhook { body })?, |hook| {
                let secret = optional(hook.secret.as_ref().map(|secret| secret.expose()));
                fields([
                    ("id", hook.id),
                    ("events", list(hook.destination.events)),
                    ("secret", secret),
                ]) + "\nThe secret is shown only now."
            })
        }
        Command::Delete { id } => {
            server.send(DeleteWebhook { id: id.clone() })?;
            out.done(&json!({"id": id, "deleted": true}), &format!("Deleted {id}."))
        }
    }
}
