//! `wardroom channel`.

use anyhow::ensure;
use serde_json::json;
use wardroom_proto::api::{Channels, Members};
use wardroom_proto::channel::{Channel, ChannelPatch, Detail, NewChannel};
use wardroom_proto::{ChannelName, Nick, Period};

use super::output::{Output, fields, list, optional, table, time};
use super::remote::{Remote, escape};

/// A channel may be written without its `#`, which a shell takes for a comment.
#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List channels
    #[command(alias = "ls")]
    List {
        /// List the archived ones instead
        #[arg(long)]
        archived: bool,
    },
    /// Show one channel
    #[command(alias = "show")]
    Get { channel: ChannelName },
    /// List who is in a channel
    Users { channel: ChannelName },
    /// Create a channel
    Create(SetUp),
    /// Change a channel
    Update(SetUp),
    /// Close a channel, and keep its history
    Archive { channel: ChannelName },
    /// Open an archived channel again
    Unarchive { channel: ChannelName },
    /// Delete a channel and its history, for good
    #[command(aliases = ["rm", "remove"])]
    Delete { channel: ChannelName },
}

#[derive(clap::Args)]
pub(crate) struct SetUp {
    channel: ChannelName,
    #[arg(long, value_name = "TEXT")]
    topic: Option<String>,
    /// What each member is told once; {nick} and {channel} are filled in
    #[arg(long, value_name = "TEXT")]
    instructions: Option<String>,
    /// Accounts to add
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    members: Vec<Nick>,
    /// Accounts to take out
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    remove: Vec<Nick>,
    /// Make it absent to all but its members and admins
    #[arg(long)]
    private: bool,
    /// Let everyone read it, its history included
    #[arg(long, conflicts_with = "private")]
    public: bool,
    /// How long its messages are kept, such as 30d; 0 lifts the limit
    #[arg(long, value_name = "AGE")]
    retention: Option<Period>,
    /// How much relays mirror there: minimal, actions, full or debug. With no level, they choose
    #[arg(long, value_name = "LEVEL")]
    mirror_detail: Option<Option<Detail>>,
}

impl From<SetUp> for NewChannel {
    fn from(args: SetUp) -> Self {
        let SetUp { topic, instructions, members, remove, retention, mirror_detail, .. } = args;
        let private = (args.private || args.public).then_some(args.private);
        Self {
            name: args.channel,
            patch: ChannelPatch {
                topic,
                instructions,
                members,
                remove,
                private,
                retention,
                mirror_detail,
                ..ChannelPatch::default()
            },
        }
    }
}

pub(super) fn run(command: Command, server: &Remote, out: Output) -> anyhow::Result<()> {
    let path = |channel: &ChannelName| format!("channels/{}", escape(channel));
    let set_archived = |channel, archived| {
        out.show(
            server.send("PATCH", &path(&channel), &json!({"archived": archived}))?,
            description,
        )
    };
    match command {
        Command::List { archived } => {
            out.show(server.get(&format!("channels?details=true&archived={archived}"))?, listing)
        }
        Command::Get { channel } => out.show(server.get(&path(&channel))?, description),
        Command::Users { channel } => {
            out.show(server.get(&(path(&channel) + "/users"))?, |Members { users, .. }| {
                table(
                    ["nick", "type", "modes"],
                    users.iter().map(|user| {
                        [user.nick.to_string(), user.role.to_string(), list(&user.modes)]
                    }),
                )
            })
        }
        Command::Create(args) => {
            let channel = &args.channel;
            ensure!(
                server.get(&path(channel)).is_err(),
                "{channel} exists; `wardroom channel update` changes it"
            );
            out.show(server.send("POST", "channels", &NewChannel::from(args))?, description)
        }
        Command::Update(args) => {
            let NewChannel { name, patch } = args.into();
            out.show(server.send("PATCH", &path(&name), &patch)?, description)
        }
        Command::Archive { channel } => set_archived(channel, true),
        Command::Unarchive { channel } => set_archived(channel, false),
        Command::Delete { channel } => {
            server.send("DELETE", &path(&channel), &())?;
            let is_kept = server.get(&path(&channel)).is_ok_and(|left| left["archived"] == true);
            let sentence = if is_kept {
                format!("Archived {channel}; only an admin erases history.")
            } else {
                format!("Deleted {channel}.")
            };
            out.done(&json!({"channel": channel, "deleted": !is_kept}), &sentence)
        }
    }
}

fn access(channel: &Channel) -> String {
    let privacy = if channel.private { "private" } else { "public" };
    list([privacy].into_iter().chain(channel.archived.then_some("archived")))
}

fn listing(Channels { channels, details }: Channels) -> String {
    let row = |name: &ChannelName| match details.iter().find(|each| each.channel == *name) {
        Some(each) => [name.to_string(), access(each), each.online.to_string(), each.topic.clone()],
        None => [name.to_string(), "closed to you".into(), String::new(), String::new()],
    };
    table(["channel", "access", "online", "topic"], channels.iter().map(row))
}

fn description(channel: Channel) -> String {
    fields([
        ("channel", channel.channel.to_string()),
        ("access", access(&channel)),
        ("topic", channel.topic),
        ("instructions", channel.instructions),
        ("members", list(channel.members)),
        ("online", channel.online.to_string()),
        ("retention", optional(channel.retention)),
        ("mirror detail", optional(channel.mirror_detail)),
        ("created", time(channel.created_at)),
    ])
}
