//! Asking about channels.

use std::collections::BTreeMap;

use wardroom_model::{ChannelId, ChannelRecord};
use wardroom_proto::ChannelName;
use wardroom_proto::api::{Channels, Member, Members};
use wardroom_proto::channel::{Channel, Detail};

use super::State;
use crate::policy::{Authority, ReadAccess, Refusal};

/// Lists either the archived channels or the open ones.
pub fn list(state: &State, who: &Authority, archived: bool) -> Result<Channels, Refusal> {
    who.may_read(None)?;
    let is_wanted = |channel: &ChannelRecord| {
        channel.settings.archived == archived && who.may_read(Some(&channel.name)).is_ok()
    };
    Ok(list_where(state, who, is_wanted))
}

/// Lists the open channels, for those who set them up.
pub fn topology(state: &State, who: &Authority) -> Result<Channels, Refusal> {
    who.may_see_topology()?;
    Ok(list_where(state, who, |channel| !channel.settings.archived))
}

/// Gives how much to mirror in the channels that say.
pub fn mirror_detail(
    state: &State,
    who: &Authority,
) -> Result<BTreeMap<ChannelName, Detail>, Refusal> {
    who.may_use_registry()?;
    let listed = list_where(state, who, |channel| channel.settings.mirror_detail.is_some());
    Ok(listed.details.into_iter().filter_map(|it| Some((it.channel, it.mirror_detail?))).collect())
}

pub fn get(state: &State, who: &Authority, name: &ChannelName) -> Result<Channel, Refusal> {
    who.may_see_topology().or_else(|_| who.may_read(Some(name)))?;
    Ok(describe(state, who, state.viewer(who).enterable(name)?))
}

/// Gives the id of a channel that exists and is not closed to the caller. It checks no scope.
pub fn find(state: &State, who: &Authority, name: &ChannelName) -> Option<ChannelId> {
    state.viewer(who).enterable(name).ok().map(|channel| channel.id)
}

pub fn members(state: &State, who: &Authority, name: &ChannelName) -> Result<Members, Refusal> {
    who.may_read(Some(name))?;
    let channel = state.viewer(who).enterable(name)?;
    let members = state.channels.members(channel.id).map(|(user, rank)| {
        let user = &state.presence[user];
        Member { nick: user.nick.clone(), role: user.role(), modes: rank.modes().collect() }
    });
    let mut users: Vec<_> = members.collect();
    users.sort_by(|a, b| a.nick.cmp(&b.nick));
    Ok(Members { users, channel_modes: channel.modes.words(false).join(" ") })
}

fn list_where(
    state: &State,
    who: &Authority,
    is_wanted: impl Fn(&ChannelRecord) -> bool,
) -> Channels {
    let viewer = state.viewer(who);
    let mut known: Vec<_> = state
        .channels
        .all()
        .filter(|channel| is_wanted(channel) && viewer.knows_of(channel))
        .collect();
    known.sort_by_key(|channel| &channel.name);
    let readable = known.iter().filter(|channel| viewer.may_enter(channel.id));
    Channels {
        details: readable.map(|channel| describe(state, who, channel)).collect(),
        channels: known.iter().map(|channel| channel.name.clone()).collect(),
    }
}

pub(super) fn describe(state: &State, who: &Authority, channel: &ChannelRecord) -> Channel {
    let settings = &channel.settings;
    let topic = channel.topic.as_ref().filter(|topic| !(topic.by_guest && who.has_agent_role()));
    let admitted = settings.members.iter().filter_map(|id| state.accounts.get(*id));
    Channel {
        channel: channel.name.clone(),
        topic: topic.map(|topic| topic.text.clone()).unwrap_or_default(),
        instructions: settings.instructions.clone(),
        private: settings.private,
        archived: settings.archived,
        retention: settings.retention,
        mirror_detail: settings.mirror_detail,
        members: admitted.map(|account| account.nick.clone()).collect(),
        online: state.channels.member_count(channel.id),
        created_at: channel.created_at,
    }
}
