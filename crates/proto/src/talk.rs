//! Questions, answers and picking messages out.

use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::envelope::Envelope;
use crate::text::blank_as_none;
use crate::{ChannelName, Kind, Message, MsgId, Nick};

/// The longest that one request waits for something to happen. It is well inside the 120 s for
/// which a request keeps an account online.
pub const MAX_WAIT_SECONDS: u64 = 60;
/// Names the `seq` after which a stream starts, for resuming one that has had no event yet.
pub const STREAM_START_HEADER: &str = "wardroom-after";
/// The `meta.type` of a `reply` that is a whole answer, from an agent that reports no turns.
pub const ANSWER_TYPE: &str = "answer";
/// The most messages that make up one answer.
pub const MAX_ANSWER_PARTS: usize = 256;

/// `POST /v1/messages/{msgid}/answer`.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Patience {
    /// How many seconds to wait, up to 60.
    pub wait: u64,
}

/// `POST /v1/inbox/{msgid}/turn`: the turn that a message entered is over.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct TurnEnd {
    /// The messages that hold its final answer, if it had one.
    pub answer: Vec<MsgId>,
}

/// Which messages are wanted. All that is given must hold.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Filter {
    /// Only in this channel.
    #[serde(deserialize_with = "blank_as_none")]
    pub channel: Option<ChannelName>,
    /// Only from this nick.
    #[serde(deserialize_with = "blank_as_none")]
    pub nick: Option<Nick>,
    /// Only of this kind.
    #[serde(deserialize_with = "blank_as_none")]
    pub kind: Option<Kind>,
    /// Only tool calls on this file, or on files in this folder. It may be the end of a path.
    #[serde(deserialize_with = "blank_as_none")]
    pub file: Option<String>,
    /// Only envelopes of this type. It may end in `*`.
    #[serde(rename = "type", deserialize_with = "blank_as_none")]
    pub envelope: Option<String>,
}

impl Filter {
    /// Whether `message` is wanted.
    pub fn matches(&self, message: &Message) -> bool {
        self.channel.as_ref().is_none_or(|name| message.channel.as_ref() == Some(name))
            && self.nick.as_ref().is_none_or(|nick| message.nick == *nick)
            && self.kind.is_none_or(|kind| message.kind == kind)
            && self.file.as_ref().is_none_or(|file| touches(message, Path::new(file)))
            && self.envelope.as_ref().is_none_or(|wanted| has_type(message, wanted))
    }
}

fn touches(message: &Message, wanted: &Path) -> bool {
    let Some(data) = message.meta.as_ref().map(|meta| &meta["data"]) else { return false };
    let wanted = wanted.strip_prefix(".").unwrap_or(wanted);
    let files = data["files"].as_array().into_iter().flatten().chain([&data["file"]]);
    let mut paths = files.filter_map(Value::as_str).flat_map(|file| Path::new(file).ancestors());
    paths.any(|path| path.ends_with(wanted))
}

fn has_type(message: &Message, wanted: &str) -> bool {
    Envelope::parse(&message.text).and_then(Result::ok).is_some_and(|envelope| {
        wanted
            .strip_suffix('*')
            .map_or(envelope.kind == wanted, |start| envelope.kind.starts_with(start))
    })
}
