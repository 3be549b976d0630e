//! The channels as one actor may see them now.

use smallvec::SmallVec;
use wardroom_model::{ChannelId, ChannelRecord};
use wardroom_proto::ChannelName;

use super::Channels;
use crate::identity::{UserId, cloak};
use crate::policy::masks::Subject;
use crate::policy::{Authority, ReadAccess, Refusal};

pub struct Viewer<'a> {
    channels: &'a Channels,
    authority: Authority,
    /// The `nick!user@host` that a ban would have to match.
    source: String,
    /// A channel that one of these is in is open to the viewer.
    users: SmallVec<[UserId; 2]>,
}

impl Channels {
    /// An API key has no `users`, since it is no member of anything.
    pub(crate) fn viewer(&self, authority: Authority, users: &[UserId]) -> Viewer<'_> {
        let address = cloak(authority.shown_role());
        let source = authority.account_name().map(|name| format!("{name}!{address}"));
        self.viewer_from(authority, source.unwrap_or_default(), users)
    }

    pub(crate) fn viewer_from(
        &self,
        authority: Authority,
        source: String,
        users: &[UserId],
    ) -> Viewer<'_> {
        Viewer { channels: self, authority, source, users: users.into() }
    }
}

impl<'a> Viewer<'a> {
    /// A channel that is closed to the viewer is refused as if it did not exist.
    pub(crate) fn enterable(&self, name: &ChannelName) -> Result<&'a ChannelRecord, Refusal> {
        let channel = self.channels.named(name).filter(|channel| self.may_enter(channel.id));
        channel.ok_or_else(|| Refusal::NoSuchChannel(name.clone()))
    }
}

impl ReadAccess for Viewer<'_> {
    fn authority(&self) -> &Authority {
        &self.authority
    }

    fn may_enter(&self, id: ChannelId) -> bool {
        let Some(channel) = self.channels.get(id) else { return false };
        let subject = Subject::new(&self.source, &self.authority);
        let is_member = self.users.iter().any(|user| self.channels.rank(id, *user).is_some());
        self.authority.may_enter(channel, subject, is_member)
    }
}
