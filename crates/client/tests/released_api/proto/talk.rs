use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::talk::{
    ANSWER_TYPE, Filter, MAX_ANSWER_PARTS, MAX_WAIT_SECONDS, Patience, STREAM_START_HEADER, TurnEnd,
};
use wardroom_proto::{ChannelName, Kind, Message, MsgId, Nick};

const _: u64 = MAX_WAIT_SECONDS;
const _: &str = STREAM_START_HEADER;
const _: &str = ANSWER_TYPE;
const _: usize = MAX_ANSWER_PARTS;

literal!(Patience { wait: u64 });
implements!(Patience: Copy, Debug, Default, DeserializeOwned, Serialize);

literal!(TurnEnd { answer: Vec<MsgId> });
implements!(TurnEnd: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(Filter {
    channel: Option<ChannelName>,
    nick: Option<Nick>,
    kind: Option<Kind>,
    file: Option<String>,
    envelope: Option<String>,
});
implements!(Filter: Clone, Debug, Default, DeserializeOwned, PartialEq, Serialize);
function!(fn Filter::matches(filter: &Filter, message: &Message) -> bool);
