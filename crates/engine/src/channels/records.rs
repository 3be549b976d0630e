//! The rows of the tables of channels and of retired names.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use wardroom_model::{Affected, Change, ChannelId, ChannelRecord};
use wardroom_proto::{ChannelName, Timestamp};

use crate::tx::{PlainRow, Put, Rows, replace_in};

#[derive(Default)]
pub(super) struct ChannelRows {
    pub(super) by_id: BTreeMap<ChannelId, Arc<ChannelRecord>>,
    pub(super) by_name: HashMap<ChannelName, ChannelId>,
    pub(super) with_timed_bans: BTreeSet<ChannelId>,
}

impl Rows for ChannelRows {
    type Key = ChannelId;
    type Row = Arc<ChannelRecord>;

    fn replace(&mut self, id: &ChannelId, new: Option<Self::Row>) -> Option<Self::Row> {
        let old = replace_in(&mut self.by_id, *id, new.clone());
        if let Some(old) = &old {
            self.by_name.remove(&old.name);
            self.with_timed_bans.remove(id);
        }
        if let Some(new) = new {
            self.by_name.insert(new.name.clone(), *id);
            if new.modes.bans.iter().any(|ban| ban.expires_at.is_some()) {
                self.with_timed_bans.insert(*id);
            }
        }
        old
    }

    fn get(&self, id: &ChannelId) -> Option<&Self::Row> {
        self.by_id.get(id)
    }

    fn change(put: &Put<'_, Self>, at: Timestamp) -> Option<Change> {
        let Some(new) = put.new else {
            let was_private = put.old?.settings.private;
            return Some(Change::DeleteChannel { id: *put.key, at, was_private });
        };
        Some(Change::PutChannel(new.clone()))
    }

    /// Nobody can have asked about a new channel, and everyone may read one that is not guarded.
    fn affects(put: &Put<'_, Self>) -> Option<Affected> {
        let old = put.old?;
        let is_as_before = put.new.is_some_and(|new| {
            (!old.is_guarded() && !new.is_guarded())
                || (old.modes == new.modes && old.settings == new.settings)
        });
        (!is_as_before).then_some(Affected::Everyone)
    }
}

/// Marks the name of a private channel that was deleted.
pub(super) struct Retired;

impl PlainRow for Retired {
    type Key = ChannelName;

    /// The store derives these from the channels that it has deleted.
    fn change(_: &ChannelName, _: Option<&Self>) -> Option<Change> {
        None
    }
}
