use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::key::{Area, InvalidKeyRef, InvalidScope, Key, KeyRef, NewKey, Scope};
use wardroom_proto::{ChannelName, Period, Secret, Timestamp};

exhaustive!(Area { Admin, Agents, Relay, Channels, Chat, Topology, Bots, Config, Read });
implements!(Area: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Area] = Area::ALL;
function!(const fn Area::as_str(area: Area) -> &'static str);

exhaustive!(Scope { Area(Area), Publish(ChannelName), Subscribe(ChannelName) });
implements!(Scope: Clone, Debug, DeserializeOwned, Display, Eq, FromStr, Serialize);

implements!(InvalidScope: Clone, Eq, std::error::Error);

implements!(KeyRef: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Serialize);
function!(fn KeyRef::new(created_at: Timestamp, number: u64) -> KeyRef);

const _: InvalidKeyRef = InvalidKeyRef;
implements!(InvalidKeyRef: Copy, Eq, std::error::Error);

literal!(NewKey {
    name: String,
    scopes: Vec<Scope>,
    expires_in: Option<Period>,
    expires_at: Option<Timestamp>,
});
implements!(NewKey: Clone, Debug, DeserializeOwned, Serialize);

literal!(Key {
    id: KeyRef,
    name: String,
    token: Option<Secret>,
    scopes: Vec<Scope>,
    created_at: Timestamp,
    last_used: Option<Timestamp>,
    expires_at: Option<Timestamp>,
    active: bool,
});
implements!(Key: Clone, Debug, DeserializeOwned, Serialize);
