//! What the engine tells a door that shows things as they happen.

use wardroom_model::{ChannelId, Entry};
use wardroom_proto::{EventKind, MsgId};

use super::State;
use crate::channels::modes::ModeChange;
use crate::identity::{Speaker, UserId};
use crate::policy::{Rank, Refusal};

pub enum News<'a> {
    Posted {
        by: &'a Speaker,
        entry: &'a Entry,
    },
    Redacted {
        by: &'a Speaker,
        entry: &'a Entry,
        msgid: MsgId,
        reason: Option<&'a str>,
    },
    /// A part, a kick or a new topic. Whoever it takes out is still a member.
    Announced {
        by: &'a Speaker,
        channel: ChannelId,
        msgid: MsgId,
        event: &'a EventKind,
    },
    ModesChanged {
        by: &'a Speaker,
        channel: ChannelId,
        msgid: MsgId,
        changes: &'a [ModeChange],
    },
    /// A founder's rank is not `gained`, since nobody else is there to be told of it.
    Joined {
        user: UserId,
        channel: ChannelId,
        msgid: MsgId,
        gained: Rank,
    },
    /// A channel that the user's account lists has not let it in.
    JoinRefused {
        user: UserId,
        refusal: &'a Refusal,
    },
    RankRaised {
        user: UserId,
        channel: ChannelId,
        gained: Rank,
    },
    MarkerMoved {
        users: &'a [UserId],
        target: &'a str,
    },
    Arrived(UserId),
    /// The user is still in its channels. There is a `msgid` if it has any.
    Leaving {
        user: UserId,
        msgid: Option<MsgId>,
        reason: &'a str,
    },
}

/// It hears of things in the middle of a step, so it must hold what it shows until that is stored.
pub trait Observer {
    fn observe(&mut self, state: &State, news: News<'_>);
}
