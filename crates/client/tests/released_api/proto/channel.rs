use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::channel::{Channel, ChannelPatch, Detail, NewChannel};
use wardroom_proto::{ChannelName, Nick, Period, Timestamp};

literal!(NewChannel { name: ChannelName, patch: ChannelPatch });
implements!(NewChannel: Clone, Debug, DeserializeOwned, Serialize);

literal!(ChannelPatch {
    topic: Option<String>,
    instructions: Option<String>,
    private: Option<bool>,
    archived: Option<bool>,
    retention: Option<Period>,
    mirror_detail: Option<Option<Detail>>,
    members: Vec<Nick>,
    remove: Vec<Nick>,
    autojoin: Vec<Nick>,
    ops: Vec<Nick>,
    voice: Vec<Nick>,
});
implements!(ChannelPatch: Clone, Debug, Default, DeserializeOwned, Serialize);

exhaustive!(Detail { Minimal, Actions, Full, Debug });
implements!(Detail: Copy, Debug, DeserializeOwned, Display, FromStr, Hash, Ord, Serialize);
const _: &[Detail] = Detail::ALL;
function!(const fn Detail::as_str(detail: Detail) -> &'static str);

literal!(Channel {
    channel: ChannelName,
    topic: String,
    instructions: String,
    private: bool,
    archived: bool,
    retention: Option<Period>,
    mirror_detail: Option<Detail>,
    members: Vec<Nick>,
    online: usize,
    created_at: Timestamp,
});
implements!(Channel: Clone, Debug, DeserializeOwned, Serialize);
