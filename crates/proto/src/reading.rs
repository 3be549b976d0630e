//! What a person's client shows beside the messages: what is unread, and who has been busy.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::endpoint::endpoints;
use crate::{Nick, Seq, Timestamp};

endpoints! {
    /// Count what the caller has not read
    CountUnread: GET "/v1/me/unread" query(query: UnreadQuery) => 200 Unread;
    /// Move a read marker
    MarkRead: PUT "/v1/me/read" body(ReadMarker) => 204;
    /// Who has posted in the last half hour
    GetPulse: GET "/v1/activity" => 200 Pulse;
}

#[doc(hidden)]
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct UnreadQuery {
    /// Count nothing after this position.
    pub through: Option<Seq>,
}

/// `GET /v1/me/unread`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Unread {
    /// The counts take in the log up to here.
    pub through: Seq,
    /// For each open channel and each recent partner in direct messages, how many statements,
    /// answers and requests others have posted since the read marker.
    pub counts: BTreeMap<String, u32>,
}

/// `PUT /v1/me/read`. The marker is the one that IRC's `MARKREAD` moves.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct ReadMarker {
    /// A channel, with its `#`, or a nick.
    pub target: String,
    /// The time of the last message that has been read. A marker never moves back.
    pub at: Timestamp,
}

/// `GET /v1/activity`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Pulse {
    /// When the first minute began.
    pub since: Timestamp,
    /// For each nick that has posted, its messages in each minute, in its busiest channel.
    pub minutes: BTreeMap<Nick, Vec<u32>>,
}
