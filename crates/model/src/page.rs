//! Naming a stretch of one conversation.

use wardroom_proto::{Nick, Seq, Timestamp};

use crate::{AccountId, ChannelId};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Conversation {
    Channel(ChannelId),
    Between(AccountId, AccountId),
    /// Between an account and whoever had this nick and no account.
    WithGuest(AccountId, Nick),
    /// All of an account's direct messages.
    Direct(AccountId),
    /// All that an account has posted, and all that has addressed it. This has no index.
    About(AccountId),
}

/// A place in the log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    Seq(Seq),
    Time(Timestamp),
}

/// Which messages to read. Both bounds are exclusive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Page {
    pub after: Option<Bound>,
    pub before: Option<Bound>,
    /// Whether it holds the oldest messages in range, and not the newest.
    pub from_start: bool,
    pub limit: u32,
}

impl Page {
    /// With `after` it holds the oldest messages in range; without it, the newest.
    pub fn by_seq(after: Option<Seq>, before: Option<Seq>, limit: u32) -> Self {
        let from_start = after.is_some();
        Self { after: after.map(Bound::Seq), before: before.map(Bound::Seq), from_start, limit }
    }
}
