//! What someone may see of channels and people, by the policy's rules.

use wardroom_proto::{ChannelName, Nick};
use wardroom_store::{Account, ChannelId};

use super::masks::Subject;
use super::presence::cloak;
use super::state::{Channel, Rank, UserId};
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
    pub(super) fn reader_for(&self, who: Authority) -> Reader {
        match who.account() {
            Some(id) => self.reader_for_account(&self.state.accounts[&id]),
            None => self.reader(who, Subject { source: "", account: None }, &[]),
        }
    }

    fn reader(&self, authority: Authority, subject: Subject<'_>, users: &[UserId]) -> Reader {
        let guarded = self.state.guarded_channels.iter().map(|id| &self.state.channels[id]);
        let closed = guarded.filter(|channel| {
            let is_member = users.iter().any(|user| channel.members.contains_key(user));
            !authority.may_read_channel(&channel.record.modes, subject, is_member)
        });
        Reader { authority, closed: closed.map(|channel| channel.record.id).collect() }
    }

    /// A secret channel exists only for its members.
    pub(super) fn can_see(&self, user: UserId, channel: &Channel) -> bool {
        !channel.record.modes.secret || channel.members.contains_key(&user)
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
