//! Channels and who is in them.

use std::sync::Arc;

use wardroom_proto::audit::Action;
use wardroom_proto::irc::LineBuilder;
use wardroom_proto::{ChannelName, Event, EventKind, MsgId, Nick};
use wardroom_store::{
    AccountId, Body, Change, ChannelId, ChannelModes, ChannelRecord, ChannelSettings, Entry,
    Parties, Topic,
};

use super::audit::Actor;
use super::caps::Cap;
use super::fanout::{Audience, Notice};
use super::posting::Speaker;
use super::state::{Rank, UserId};
use super::{Authority, Core, Refusal, policy};

pub(super) const MAX_CHANNELS_EACH: usize = 100;
pub(super) const MAX_LIST_ENTRIES: usize = 200;
/// What still fits on a line after the longest source and channel name.
pub(super) const MAX_TOPIC_BYTES: usize = 300;

impl Core {
    pub(super) fn log_event(&mut self, parties: Parties, nick: Nick, kind: EventKind) -> MsgId {
        let msgid = self.ledger.stamp(self.now.wall);
        let channel = parties.channel.and_then(|id| self.state.channels.get(&id));
        let channel = channel.map(|channel| channel.record.name.clone());
        let event = Event { seq: msgid.seq(), msgid, at: msgid.at(), channel, nick, kind };
        self.ledger.append(Arc::new(Entry { parties, body: Body::Event(event) }));
        msgid
    }

    fn log_in_channel(&mut self, user: UserId, channel: ChannelId, kind: EventKind) -> MsgId {
        let user = &self.state.users[user];
        let parties =
            Parties { channel: Some(channel), account: user.account_id(), recipient: None };
        self.log_event(parties, user.nick.clone(), kind)
    }

    /// One entry for each channel, so that each is read by those who may read that channel.
    pub(super) fn log_in_each_channel(&mut self, user: UserId, kind: &EventKind) -> Option<MsgId> {
        let mut last = None;
        for channel in self.state.users[user].channels.clone() {
            last = Some(self.log_in_channel(user, channel, kind.clone()));
        }
        last
    }

    /// Logs what a user did in a channel and shows `line` to its members.
    pub(super) fn announce(&mut self, user: UserId, id: ChannelId, kind: EventKind, line: String) {
        let msgid = self.log_in_channel(user, id, kind);
        let account = self.state.users[user].account.clone().map(|(_, name)| name);
        let audience = Audience::of_channel(&mut self.state, id);
        self.fan_out(audience, None, &Notice::logged(msgid, account.as_ref(), &[line]));
    }

    /// Starts a line from a user about a channel.
    pub(super) fn channel_line(&self, user: UserId, verb: &str, id: ChannelId) -> LineBuilder {
        let source = self.state.users[user].source();
        LineBuilder::new(&source, verb).param(&self.state.channels[&id].record.name)
    }

    pub(super) fn put_channel(&mut self, record: ChannelRecord) {
        if record.is_guarded() || self.state.guarded_channels.contains(&record.id) {
            self.ledger.note_access_change();
        }
        self.ledger.write(Change::PutChannel(record.clone().into()));
        let undo = self.state.set_channel(record.id, Some(record.into()));
        self.ledger.on_failure(undo);
    }

    pub(super) fn ensure_channel(&mut self, name: &ChannelName) -> ChannelId {
        if let Some(channel) = self.state.channel_named(name) {
            return channel.record.id;
        }
        let id = self.state.next_channel_id();
        let created_at = self.now.wall;
        self.put_channel(ChannelRecord {
            id,
            name: name.clone(),
            topic: None,
            modes: ChannelModes::default(),
            settings: ChannelSettings::default(),
            created_at,
        });
        id
    }

    pub(super) fn open_channel(
        &mut self,
        who: &Authority,
        name: &ChannelName,
    ) -> Result<ChannelId, Refusal> {
        if self.state.channel_named(name).is_none() {
            who.may_create_channel()?;
            // A relay that still posts there would bring it back in the open.
            if self.state.retired_names.contains(name) {
                return Err(Refusal::NoSuchChannel(name.clone()));
            }
        }
        Ok(self.ensure_channel(name))
    }

    pub(super) fn membership(
        &self,
        user: UserId,
        name: &ChannelName,
    ) -> Result<(ChannelId, Rank), Refusal> {
        let channel = self.visible_channel(user, name)?;
        let rank = channel.members.get(&user).ok_or_else(|| Refusal::NotInChannel(name.clone()))?;
        Ok((channel.record.id, *rank))
    }

    pub(super) fn set_member(&mut self, channel: ChannelId, user: UserId, rank: Option<Rank>) {
        if self.state.guarded_channels.contains(&channel) {
            self.ledger.note_access_change();
        }
        let undo = self.state.set_member(channel, user, rank);
        self.ledger.on_failure(undo);
    }

    /// Every worker has voice, which speaks through a ban, so a new ban or mute takes it away.
    pub(super) fn take_voices(&mut self, id: ChannelId, masks: &[String]) -> Vec<Nick> {
        let channel = &self.state.channels[&id];
        let silenced = channel.members.iter().filter(|(user, rank)| {
            let user = &self.state.users[**user];
            let source = user.source();
            let subject = user.subject(&source);
            rank.voice
                && masks.iter().any(|mask| subject.is_named_by(mask))
                && policy::is_silenced(&channel.record.modes, subject)
        });
        let silenced: Vec<_> = silenced.map(|(user, rank)| (*user, *rank)).collect();
        for &(user, rank) in &silenced {
            self.set_member(id, user, Some(Rank { voice: false, ..rank }));
        }
        silenced.iter().map(|(user, _)| self.state.users[*user].nick.clone()).collect()
    }

    pub(super) fn join(
        &mut self,
        user: UserId,
        name: &ChannelName,
        key: Option<&str>,
    ) -> Result<(), Refusal> {
        if self.membership(user, name).is_ok() {
            return Ok(());
        }
        if self.state.users[user].channels.len() >= MAX_CHANNELS_EACH {
            let (channel, limit) = (name.clone(), MAX_CHANNELS_EACH);
            return Err(Refusal::TooManyChannels { channel, limit });
        }
        let who = self.authority_of(user);
        let founds = self.settings.open && self.state.channel_named(name).is_none();
        let id = self.open_channel(&who, name)?;
        let (joiner, channel) = (&self.state.users[user], &self.state.channels[&id]);
        let (source, is_invited) = (joiner.source(), joiner.profile.invitations.contains(&id));
        let knock = policy::Knock {
            subject: joiner.subject(&source),
            key,
            is_invited,
            members: channel.members.len(),
        };
        who.may_join(&channel.record, &knock)?;
        let rank = policy::rank_on_join(&who, founds, &channel.record, knock.subject);
        if is_invited {
            self.change_profile(user, |profile| profile.invitations.retain(|other| *other != id));
        }
        self.set_member(id, user, Some(rank));

        let msgid =
            self.log_in_channel(user, id, EventKind::Join { modes: rank.modes().collect() });
        let (audience, account) =
            (Audience::of_channel(&mut self.state, id), self.state.users[user].account.clone());
        for (audience, is_extended) in [
            (audience.clone().lacking(Cap::ExtendedJoin), false),
            (audience.having(Cap::ExtendedJoin), true),
        ] {
            let lines = [self.join_line(user, id, is_extended)];
            self.fan_out(
                audience,
                None,
                &Notice::logged(msgid, account.as_ref().map(|(_, name)| name), &lines),
            );
        }
        if let Some(why) = &self.state.users[user].profile.away {
            let line = LineBuilder::new(&source, "AWAY").text(why);
            let others =
                self.state.channels[&id].members.keys().copied().filter(|other| *other != user);
            self.show_from(
                user,
                Audience::of_users(&self.state, others).having(Cap::AwayNotify),
                None,
                line,
            );
        }
        // A founder learns its rank from NAMES, and nobody else is there to tell.
        if !founds {
            self.show_rank(id, user, rank);
        }
        for conn in self.state.users[user].conns.clone() {
            self.describe_channel(conn, id);
        }
        self.brief(user, id);
        Ok(())
    }

    fn show_rank(&mut self, id: ChannelId, user: UserId, gained: Rank) {
        if gained == Rank::default() {
            return;
        }
        let modes: String = ['+'].into_iter().chain(gained.modes()).collect();
        let line = LineBuilder::new(&self.settings.server_name, "MODE")
            .param(&self.state.channels[&id].record.name)
            .param(modes);
        let line = gained.modes().fold(line, |line, _| line.param(&self.state.users[user].nick));
        let audience = Audience::of_channel(&mut self.state, id);
        self.fan_out(audience, None, &Notice::unlogged(self.now.wall, &[line.end()]));
    }

    /// Gives a member the modes that joining would now give it.
    pub(super) fn raise_rank(&mut self, id: ChannelId, user: UserId) {
        let (channel, source) = (&self.state.channels[&id], self.state.users[user].source());
        let (held, subject) = (channel.members[&user], self.state.users[user].subject(&source));
        let due = policy::rank_on_join(&self.authority_of(user), false, &channel.record, subject);
        self.set_member(
            id,
            user,
            Some(Rank { op: held.op || due.op, voice: held.voice || due.voice }),
        );
        self.show_rank(id, user, Rank { op: due.op && !held.op, voice: due.voice && !held.voice });
    }

    pub(super) fn join_line(&self, id: UserId, channel: ChannelId, is_extended: bool) -> String {
        let (line, user) = (self.channel_line(id, "JOIN", channel), &self.state.users[id]);
        let account = user.account.as_ref().map_or("*", |(_, name)| name.as_str());
        if is_extended { line.param(account).text(&user.profile.realname) } else { line.end() }
    }

    pub(super) fn join_own_channels(&mut self, user: UserId) {
        let account = self.state.users[user].account_id();
        let account = account.and_then(|id| self.state.accounts.get(&id));
        for name in account.map(|account| account.channels.clone()).unwrap_or_default() {
            if self
                .state
                .channel_named(&name)
                .is_some_and(|channel| channel.record.settings.archived)
            {
                continue;
            }
            if let Err(refusal) = self.join(user, &name, None) {
                for conn in self.state.users[user].conns.clone() {
                    self.refuse(conn, "JOIN", &refusal);
                }
            }
        }
    }

    pub(super) fn part(
        &mut self,
        user: UserId,
        name: &ChannelName,
        reason: Option<&str>,
    ) -> Result<(), Refusal> {
        let (id, _) = self.membership(user, name)?;
        let line = self.channel_line(user, "PART", id).optional_text(reason);
        self.announce(user, id, EventKind::Part { reason: reason.map(Into::into) }, line);
        self.set_member(id, user, None);
        Ok(())
    }

    /// Changes the topic in a source's name. An empty one clears it.
    pub(super) fn set_topic(&mut self, id: ChannelId, by: &Speaker, text: &str) {
        let record = self.state.channels[&id].record.clone();
        let topic = (!text.is_empty()).then(|| Topic {
            text: text.into(),
            set_by: by.nick.clone(),
            by_guest: by.role == wardroom_proto::Role::Guest,
            set_at: self.now.wall,
        });
        let line = LineBuilder::new(&by.source, "TOPIC").param(&record.name).text(text);
        self.put_channel(ChannelRecord { topic, ..record });
        self.announce_as(by, id, EventKind::Topic { topic: text.into() }, line);
    }

    /// Like [`Self::announce`], for one who need not be online.
    pub(super) fn announce_as(
        &mut self,
        by: &Speaker,
        id: ChannelId,
        kind: EventKind,
        line: String,
    ) {
        let (account, name) = by.account.clone().unzip();
        let msgid = self.log_event(
            Parties { channel: Some(id), account, recipient: None },
            by.nick.clone(),
            kind,
        );
        let audience = Audience::of_channel(&mut self.state, id);
        self.fan_out(audience, None, &Notice::logged(msgid, name.as_ref(), &[line]));
    }

    /// Lets an account into a private channel, or shuts it out.
    pub(super) fn set_admitted(
        &mut self,
        id: ChannelId,
        by: Actor,
        account: Option<AccountId>,
        admitted: bool,
    ) {
        let mut record = self.state.channels[&id].record.clone();
        if let Some(account) = account.filter(|_| record.settings.private) {
            _ = if admitted {
                record.settings.members.insert(account)
            } else {
                record.settings.members.remove(&account)
            };
            let change = format!(
                "{}{}",
                if admitted { '+' } else { '-' },
                self.state.accounts[&account].nick
            );
            self.audit(by, Action::ChannelChange, &record.name, change);
            self.put_channel(record.clone());
            // On an open server the account may be there under a second nick.
            self.clear_out(id, "No longer a member", |who| !who.may_know_of(&record, false));
        }
    }

    /// Takes out the members who may no longer be there.
    pub(super) fn clear_out(
        &mut self,
        id: ChannelId,
        reason: &str,
        must_go: impl Fn(&Authority) -> bool,
    ) {
        let channel = &self.state.channels[&id];
        let (name, members) = (channel.record.name.clone(), channel.members.keys().copied());
        for user in members.filter(|user| must_go(&self.authority_of(*user))).collect::<Vec<_>>() {
            _ = self.part(user, &name, Some(reason));
        }
    }
}
