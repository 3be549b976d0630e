//! The caller's read markers.

use wardroom_proto::api::Target;
use wardroom_proto::{ChannelName, Timestamp};
use wardroom_store::{Account, AccountId, ChannelId, ReadMarkers};

use super::{Caller, Operation};
use crate::core::{Core, Refusal};

pub struct GetBookmarks(pub Caller);

pub struct Bookmarks {
    pub account: AccountId,
    pub markers: ReadMarkers,
    /// The open channels that it may read.
    pub channels: Vec<(ChannelId, ChannelName)>,
}

impl Operation for GetBookmarks {
    type Output = Bookmarks;

    fn apply(self, core: &mut Core) -> Result<Bookmarks, Refusal> {
        let (account, reader) = (core.reading_account(self.0)?, core.reading(self.0, None)?);
        let records = core.state.channels.values().map(|channel| &channel.record);
        let open = records.filter(|each| !each.settings.archived && reader.may_read_channel(each));
        Ok(Bookmarks {
            account: account.id,
            markers: account.read_markers.clone(),
            channels: open.map(|each| (each.id, each.name.clone())).collect(),
        })
    }
}

pub struct MarkRead(pub Caller, pub Target, pub Timestamp);

impl Operation for MarkRead {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let Self(caller, target, time) = self;
        core.mark_read(core.reading_account(caller)?.id, target.as_ref(), time);
        Ok(())
    }
}

impl Core {
    fn reading_account(&self, caller: Caller) -> Result<&Account, Refusal> {
        let account = self.own_account(&self.authority(caller)?);
        account.ok_or(Refusal::Forbidden("this key has no account, so no read markers"))
    }
}
