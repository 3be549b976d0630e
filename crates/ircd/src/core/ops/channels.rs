//! Asking about channels.

use std::collections::BTreeMap;

use wardroom_proto::ChannelName;
use wardroom_proto::api::{Channels, Member, Members};
use wardroom_proto::channel::{self, Detail};
use wardroom_store::{ChannelId, ChannelRecord};

use super::{Caller, Operation};
use crate::core::state::Channel;
use crate::core::{Authority, Core, Reader, Refusal};

pub struct ListChannels {
    pub caller: Caller,
    /// Those, in place of the open ones.
    pub archived: bool,
}

impl Operation for ListChannels {
    type Output = Channels;

    fn apply(self, core: &mut Core) -> Result<Channels, Refusal> {
        let reader = core.reading(self.caller, None)?;
        Ok(core.list_channels(&reader, |record| {
            record.settings.archived == self.archived
                && reader.authority.may_read(Some(&record.name)).is_ok()
        }))
    }
}

/// The open channels, for those who set them up.
pub struct GetTopology(pub Caller);

impl Operation for GetTopology {
    type Output = Channels;

    fn apply(self, core: &mut Core) -> Result<Channels, Refusal> {
        let who = core.authority(self.0)?;
        who.may_see_topology()?;
        Ok(core.list_channels(&core.reader_for(&who), |record| !record.settings.archived))
    }
}

/// How much to mirror in the channels that say.
pub struct GetMirrorDetail(pub Caller);

impl Operation for GetMirrorDetail {
    type Output = BTreeMap<ChannelName, Detail>;

    fn apply(self, core: &mut Core) -> Result<Self::Output, Refusal> {
        let who = core.authority(self.0)?;
        who.may_use_registry()?;
        let listed = core.list_channels(&core.reader_for(&who), |record| {
            record.settings.mirror_detail.is_some()
        });
        Ok(listed
            .details
            .into_iter()
            .filter_map(|each| Some((each.channel, each.mirror_detail?)))
            .collect())
    }
}

pub struct GetChannel(pub Caller, pub ChannelName);

impl Operation for GetChannel {
    type Output = channel::Channel;

    fn apply(self, core: &mut Core) -> Result<channel::Channel, Refusal> {
        let who = core.authority(self.0)?;
        who.may_see_topology().or_else(|_| who.may_read(Some(&self.1)))?;
        Ok(core.summarize(&who, core.enterable(&core.reader_for(&who), &self.1)?))
    }
}

/// The id of a channel, if it exists and is not closed to the caller. Scopes are not checked.
pub struct FindChannel(pub Caller, pub ChannelName);

impl Operation for FindChannel {
    type Output = Option<ChannelId>;

    fn apply(self, core: &mut Core) -> Result<Option<ChannelId>, Refusal> {
        let reader = core.reader_for(&core.authority(self.0)?);
        Ok(core.enterable(&reader, &self.1).ok().map(|channel| channel.record.id))
    }
}

pub struct ListMembers(pub Caller, pub ChannelName);

impl Operation for ListMembers {
    type Output = Members;

    fn apply(self, core: &mut Core) -> Result<Members, Refusal> {
        let channel = core.enterable(&core.reading(self.0, Some(&self.1))?, &self.1)?;
        let members = channel.members.iter().map(|(user, rank)| {
            let user = &core.state.users[*user];
            Member { nick: user.nick.clone(), role: user.role, modes: rank.modes().collect() }
        });
        let mut users: Vec<_> = members.collect();
        users.sort_by(|a, b| a.nick.cmp(&b.nick));
        Ok(Members { users, channel_modes: channel.record.modes.words(false).join(" ") })
    }
}

impl Core {
    pub(super) fn enterable(
        &self,
        reader: &Reader,
        name: &ChannelName,
    ) -> Result<&Channel, Refusal> {
        let channel =
            self.state.channel_named(name).filter(|channel| reader.may_enter(channel.record.id));
        channel.ok_or_else(|| Refusal::NoSuchChannel(name.clone()))
    }

    fn list_channels(
        &self,
        reader: &Reader,
        is_wanted: impl Fn(&ChannelRecord) -> bool,
    ) -> Channels {
        let all = self.state.channels.values();
        let mut known: Vec<_> = all
            .filter(|each| is_wanted(&each.record) && self.is_known_to(reader, &each.record))
            .collect();
        known.sort_by_key(|channel| &channel.record.name);
        let readable = known.iter().filter(|channel| reader.may_enter(channel.record.id));
        Channels {
            details: readable.map(|channel| self.summarize(&reader.authority, channel)).collect(),
            channels: known.iter().map(|channel| channel.record.name.clone()).collect(),
        }
    }

    pub(super) fn summarize(
        &self,
        who: &Authority,
        Channel { record, members, .. }: &Channel,
    ) -> channel::Channel {
        let (settings, accounts) = (&record.settings, &self.state.accounts);
        let added = settings.members.iter().filter_map(|id| accounts.get(id));
        channel::Channel {
            channel: record.name.clone(),
            topic: record
                .topic
                .as_ref()
                .filter(|topic| !(topic.by_guest && who.is_agent()))
                .map(|topic| topic.text.clone())
                .unwrap_or_default(),
            instructions: settings.instructions.clone(),
            private: settings.private,
            archived: settings.archived,
            retention: settings.retention,
            mirror_detail: settings.mirror_detail,
            members: added.map(|account| account.nick.clone()).collect(),
            online: members.len(),
            created_at: record.created_at,
        }
    }
}
