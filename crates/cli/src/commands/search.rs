//! `wardroom search`.

use wardroom_proto::api::Search;
use wardroom_proto::{ChannelName, Kind, Nick, Seq, Timestamp};

use super::output::{Output, parse_time};
use super::remote::Remote;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Words that must all occur. '"two words"' is a phrase, and 'word*' a prefix
    #[arg(required = true)]
    words: Vec<String>,
    #[arg(long)]
    channel: Option<ChannelName>,
    #[arg(long)]
    nick: Option<Nick>,
    /// say, reply, tool, prompt, thought, status or approval
    #[arg(long)]
    kind: Option<Kind>,
    /// Only after this time, or within this age, such as 2h
    #[arg(long, value_parser = parse_time, value_name = "TIME")]
    since: Option<Timestamp>,
    /// Only before this time or age
    #[arg(long, value_parser = parse_time, value_name = "TIME")]
    until: Option<Timestamp>,
    /// Only before this `seq`
    #[arg(long, value_name = "SEQ")]
    before: Option<u64>,
    /// How many of the newest matches to show
    #[arg(long, default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..=1000))]
    limit: u32,
}

pub(super) fn run(args: Args, server: &Remote, out: Output) -> anyhow::Result<()> {
    let Args { words, channel, nick, kind, since, until, before, limit } = args;
    let search = Search {
        q: words.join(" "),
        channel,
        nick,
        kind,
        since,
        until,
        before: before.map(Seq),
        limit: Some(limit),
    };
    out.messages(server.run(async |client| client.search(&search).await)?, "No message matches.")
}
