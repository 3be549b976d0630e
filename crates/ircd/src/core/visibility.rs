//! What someone may see of channels and people, by the policy's rules.

use wardroom_proto::api::Activity;
use wardroom_proto::{ChannelName, Nick};
use wardroom_store::{Account, ChannelId, ChannelRecord};

use super::masks::Subject;
use super::presence::cloak;
use super::state::{Channel, Rank, User, UserId};
use super::{Authority, Core, Reader, Refusal};

impl Core {
    pub(super) fn reader_for_account(&self, account: &Account) -> Reader {
        let source = format!("{}!{}", account.nick, cloak(account.role));
        let subject = Subject { source: &source, account: Some(&account.nick) };
        self.reader(Authority::of_account(account), subject, self.state.users_of(account.id))
    }

    pub(super) fn reader_for_user(&self, id: UserId) -> Reader {
        let user = &self.state.users[id];
        self.reader(self.authority_of(id), user.subject(&user.source()), &[id])
    }

    /// An API key is no member of anything.
    pub(super) fn reader_for(&self, who: &Authority) -> Reader {
        match who.account() {
            Some(id) => self.reader_for_account(&self.state.accounts[&id]),
            None => self.reader(who.clone(), Subject { source: "", account: None }, &[]),
        }
    }

    fn reader(&self, authority: Authority, subject: Subject<'_>, users: &[UserId]) -> Reader {
        let is_open = |channel: &Channel| {
            let is_member = users.iter().any(|user| channel.members.contains_key(user));
            authority.may_enter(&channel.record, subject, is_member)
        };
        let guarded = self.state.guarded_channels.iter().copied();
        let closed =
            guarded.filter(|id| !self.state.channels.get(id).is_some_and(is_open)).collect();
        Reader { authority, closed }
    }

    pub(super) fn can_see(&self, user: UserId, channel: &Channel) -> bool {
        self.authority_of(user).may_know_of(&channel.record, channel.members.contains_key(&user))
    }

    /// Whether a channel exists for a caller over HTTP.
    pub(super) fn is_known_to(&self, reader: &Reader, channel: &ChannelRecord) -> bool {
        reader.authority.may_know_of(channel, reader.may_enter(channel.id))
    }

    pub(super) fn visible_channel(
        &self,
        user: UserId,
        name: &ChannelName,
    ) -> Result<&Channel, Refusal> {
        let channel = self.state.channel_named(name).filter(|channel| self.can_see(user, channel));
        channel.ok_or_else(|| Refusal::NoSuchChannel(name.clone()))
    }

    /// An invisible user is found only by those who share a channel with it.
    pub(super) fn can_find(&self, seeker: UserId, id: UserId) -> bool {
        let (user, own_channels) = (&self.state.users[id], &self.state.users[seeker].channels);
        !user.profile.invisible
            || seeker == id
            || user.channels.iter().any(|shared| own_channels.contains(shared))
    }

    pub(super) fn visible_members<'a>(
        &'a self,
        seeker: UserId,
        channel: &'a Channel,
    ) -> impl Iterator<Item = (UserId, Rank)> + 'a {
        let is_member = channel.members.contains_key(&seeker);
        let members = channel.members.iter().map(|(user, rank)| (*user, *rank));
        members.filter(move |(user, _)| is_member || self.can_find(seeker, *user))
    }

    pub(super) fn member_named(
        &self,
        id: ChannelId,
        nick: &Nick,
    ) -> Result<(UserId, Rank), Refusal> {
        let user = self.state.user_named(nick).ok_or_else(|| Refusal::NoSuchNick(nick.clone()))?;
        let channel = &self.state.channels[&id];
        let absent = || Refusal::NotAMember(nick.clone(), channel.record.name.clone());
        Ok((user, *channel.members.get(&user).ok_or_else(absent)?))
    }
}

/// Of an agent that works only in channels closed to the reader, just the state shows.
pub(super) fn activity_for(reader: &Reader, user: &User) -> Option<Activity> {
    let activity = user.activity.as_deref()?;
    let is_shown = user.channels.is_empty() || user.channels.iter().any(|id| reader.may_enter(*id));
    Some(if is_shown { activity.clone() } else { activity.state.into() })
}
