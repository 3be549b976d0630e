use wardroom_proto::ChannelName;
use wardroom_proto::api::{Member, Members};
use wardroom_store::ChannelId;

use super::{Caller, Operation};
use crate::core::{Core, Refusal};

pub struct ListChannels(pub Caller);

impl Operation for ListChannels {
    type Output = Vec<ChannelName>;

    fn apply(self, core: &mut Core) -> Result<Vec<ChannelName>, Refusal> {
        let reader = core.reading(self.0)?;
        let channels = core
            .state
            .channels
            .values()
            .filter(|c| !c.record.modes.secret || reader.may_read_channel(c.record.id));
        let mut names: Vec<_> = channels.map(|channel| channel.record.name.clone()).collect();
        names.sort();
        Ok(names)
    }
}

/// The id of a channel that the caller may read, if it exists.
pub struct FindChannel(pub Caller, pub ChannelName);

impl Operation for FindChannel {
    type Output = Option<ChannelId>;

    fn apply(self, core: &mut Core) -> Result<Option<ChannelId>, Refusal> {
        let reader = core.reading(self.0)?;
        Ok(core
            .state
            .channel_named(&self.1)
            .map(|channel| channel.record.id)
            .filter(|id| reader.may_read_channel(*id)))
    }
}

pub struct ListMembers(pub Caller, pub ChannelName);

impl Operation for ListMembers {
    type Output = Members;

    fn apply(self, core: &mut Core) -> Result<Members, Refusal> {
        let (reader, channel) = (core.reading(self.0)?, core.state.channel_named(&self.1));
        let channel = channel
            .filter(|c| reader.may_read_channel(c.record.id))
            .ok_or(Refusal::NoSuchChannel(self.1))?;
        let members = channel.members.iter().map(|(user, rank)| {
            let user = &core.state.users[*user];
            Member { nick: user.nick.clone(), role: user.role, modes: rank.modes().collect() }
        });
        let mut users: Vec<_> = members.collect();
        users.sort_by(|a, b| a.nick.cmp(&b.nick));
        Ok(Members { users, channel_modes: channel.record.modes.words(false).join(" ") })
    }
}
