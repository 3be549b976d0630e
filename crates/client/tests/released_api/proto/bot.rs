use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use wardroom_proto::bot::{
    BotPatch, BotStatus, Bots, Digest, OutsideEvent, PromptFormat, SpeakerDigest, Summary,
    SummaryRequest,
};
use wardroom_proto::{ChannelName, Nick};

literal!(Bots { bots: Vec<BotStatus> });
implements!(Bots: Clone, Debug, DeserializeOwned, Serialize);

literal!(BotStatus {
    name: Nick,
    description: String,
    enabled: bool,
    restarts: u32,
    last_error: Option<String>,
    config: Map<String, Value>,
});
implements!(BotStatus: Clone, Debug, DeserializeOwned, Serialize);

literal!(BotPatch { enabled: Option<bool>, config: Map<String, Value>, reset: bool });
implements!(BotPatch: Clone, Debug, Default, DeserializeOwned, Serialize);

exhaustive!(PromptFormat { Toon, Json });
implements!(
    PromptFormat: Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize
);
const _: &[PromptFormat] = PromptFormat::ALL;
function!(const fn PromptFormat::as_str(prompt_format: PromptFormat) -> &'static str);

literal!(SummaryRequest { last: Option<u32>, format: PromptFormat, digest_only: bool });
implements!(SummaryRequest: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(Summary { channel: ChannelName, text: String, backend: Option<String>, digest: Digest });
implements!(Summary: Clone, Debug, DeserializeOwned, Serialize);

literal!(Digest { messages: usize, speakers: Vec<SpeakerDigest>, waiting: Vec<String> });
implements!(Digest: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(SpeakerDigest {
    nick: Nick,
    messages: usize,
    said: Vec<String>,
    asked: Vec<String>,
    changed: Vec<String>,
    ran: Vec<String>,
    failed: Vec<String>,
});
implements!(SpeakerDigest: Clone, Debug, DeserializeOwned, Serialize);

literal!(OutsideEvent {
    kind: String,
    message: String,
    channel: Option<ChannelName>,
    mention_nicks: Vec<Nick>,
});
implements!(OutsideEvent: Clone, Debug, DeserializeOwned, Serialize);
