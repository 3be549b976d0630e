//! The rows of the table of who is in which channel now. It is kept only in memory.

use std::collections::BTreeMap;

use slotmap::SecondaryMap;
use smallvec::SmallVec;
use wardroom_model::{AccountId, Affected, Change, ChannelId, Credential};
use wardroom_proto::Timestamp;

use crate::identity::UserId;
use crate::policy::Rank;
use crate::tx::{Put, Rows, replace_in};

/// It differs whenever a channel's members do, so that a door can cache its list of them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct RosterVersion(u64);

pub(super) struct Membership {
    pub(super) channel: ChannelId,
    pub(super) user: UserId,
    /// The user's account, which may read whatever the user may.
    pub(super) account: Option<AccountId>,
}

#[derive(Default)]
pub(super) struct Roster {
    pub(super) ranks: BTreeMap<UserId, Rank>,
    pub(super) version: RosterVersion,
}

#[derive(Default)]
pub(super) struct MemberRows {
    pub(super) by_channel: BTreeMap<ChannelId, Roster>,
    pub(super) by_user: SecondaryMap<UserId, SmallVec<[ChannelId; 2]>>,
    last_version: RosterVersion,
}

impl Rows for MemberRows {
    type Key = Membership;
    type Row = Rank;

    fn replace(&mut self, key: &Membership, new: Option<Rank>) -> Option<Rank> {
        let roster = self.by_channel.entry(key.channel).or_default();
        let old = replace_in(&mut roster.ranks, key.user, new);
        if old.is_some() != new.is_some() {
            self.last_version.0 += 1;
            roster.version = self.last_version;
            let mut joined = self.by_user.remove(key.user).unwrap_or_default();
            joined.retain(|channel| *channel != key.channel);
            joined.extend(new.map(|_| key.channel));
            if !joined.is_empty() {
                self.by_user.insert(key.user, joined);
            }
        }
        if roster.ranks.is_empty() {
            self.by_channel.remove(&key.channel);
        }
        old
    }

    fn get(&self, key: &Membership) -> Option<&Rank> {
        self.by_channel.get(&key.channel)?.ranks.get(&key.user)
    }

    fn change(_: &Put<'_, Self>, _: Timestamp) -> Option<Change> {
        None
    }

    fn affects(put: &Put<'_, Self>) -> Option<Affected> {
        let account = put.key.account.filter(|_| put.old.is_some() != put.new.is_some())?;
        Some(Affected::Holder(Credential::Account(account)))
    }
}
