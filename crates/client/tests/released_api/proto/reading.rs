use std::collections::BTreeMap;
use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::reading::{Pulse, ReadMarker, Unread};
use wardroom_proto::{Nick, Seq, Timestamp};

literal!(Unread { through: Seq, counts: BTreeMap<String, u32> });
implements!(Unread: Clone, Debug, DeserializeOwned, Serialize);

literal!(ReadMarker { target: String, at: Timestamp });
implements!(ReadMarker: Clone, Debug, DeserializeOwned, Serialize);

literal!(Pulse { since: Timestamp, minutes: BTreeMap<Nick, Vec<u32>> });
implements!(Pulse: Clone, Debug, DeserializeOwned, Serialize);
