//! Channels and who is in them.

use std::sync::Arc;

use wardroom_proto::irc::LineBuilder;
use wardroom_proto::{ChannelName, Event, EventKind, MsgId, Nick};
use wardroom_store::{Body, Change, ChannelId, ChannelRecord, Entry, Parties};

use super::fanout::{Audience, Notice};
use super::numeric::Numeric;
use super::state::{Channel, Rank, UserId};
use super::{Authority, ConnId, Core, Refusal, policy};

pub(super) const MAX_CHANNELS_EACH: usize = 100;

/// Only members post over IRC, and only channel operators set the topic.
pub(super) const CHANNEL_MODES: &str = "+nt";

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
        self.ledger.write(Change::PutChannel(record.clone()));
        let undo = self.state.set_channel(record.id, Some(record));
        self.ledger.on_failure(undo);
    }

    pub(super) fn ensure_channel(&mut self, name: &ChannelName) -> ChannelId {
        if let Some(channel) = self.state.channel_named(name) {
            return channel.record.id;
        }
        let id = ChannelId(self.state.channels.last_key_value().map_or(0, |(id, _)| id.0) + 1);
        let created_at = self.now.wall;
        self.put_channel(ChannelRecord { id, name: name.clone(), topic: None, created_at });
        id
    }

    pub(super) fn open_channel(
        &mut self,
        who: Authority,
        name: &ChannelName,
    ) -> Result<ChannelId, Refusal> {
        if self.state.channel_named(name).is_none() {
            who.may_create_channel()?;
        }
        Ok(self.ensure_channel(name))
    }

    pub(super) fn channel(&self, name: &ChannelName) -> Result<&Channel, Refusal> {
        self.state.channel_named(name).ok_or_else(|| Refusal::NoSuchChannel(name.clone()))
    }

    pub(super) fn membership(
        &self,
        user: UserId,
        name: &ChannelName,
    ) -> Result<(ChannelId, Rank), Refusal> {
        let channel = self.channel(name)?;
        let rank = channel.members.get(&user).ok_or_else(|| Refusal::NotInChannel(name.clone()))?;
        Ok((channel.record.id, *rank))
    }

    fn set_member(&mut self, channel: ChannelId, user: UserId, rank: Option<Rank>) {
        let undo = self.state.set_member(channel, user, rank);
        self.ledger.on_failure(undo);
    }

    pub(super) fn join(&mut self, user: UserId, name: &ChannelName) -> Result<(), Refusal> {
        if self.membership(user, name).is_ok() {
            return Ok(());
        }
        if self.state.users[user].channels.len() >= MAX_CHANNELS_EACH {
            let (channel, limit) = (name.clone(), MAX_CHANNELS_EACH);
            return Err(Refusal::TooManyChannels { channel, limit });
        }
        let founds = self.settings.open && self.state.channel_named(name).is_none();
        let id = self.open_channel(self.authority_of(user), name)?;
        let rank = policy::rank_on_join(self.state.users[user].role, founds);
        self.set_member(id, user, Some(rank));

        let line = self.channel_line(user, "JOIN", id).end();
        self.announce(user, id, EventKind::Join { modes: rank.modes().collect() }, line);
        // A founder learns its rank from NAMES, and nobody else is there to tell.
        if rank != Rank::default() && !founds {
            let modes: String = ['+'].into_iter().chain(rank.modes()).collect();
            let line = LineBuilder::new(&self.settings.server_name, "MODE")
                .param(&self.state.channels[&id].record.name)
                .param(modes);
            let line = rank.modes().fold(line, |line, _| line.param(&self.state.users[user].nick));
            let audience = Audience::of_channel(&mut self.state, id);
            self.fan_out(audience, None, &Notice::unlogged(self.now.wall, &[line.end()]));
        }
        for conn in self.state.users[user].conns.clone() {
            self.describe_channel(conn, id);
        }
        Ok(())
    }

    pub(super) fn join_own_channels(&mut self, user: UserId) {
        let account = self.state.users[user].account_id();
        let account = account.and_then(|id| self.state.accounts.get(&id));
        for name in account.map(|account| account.channels.clone()).unwrap_or_default() {
            if let Err(refusal) = self.join(user, &name) {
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
        let line = self.channel_line(user, "PART", id);
        let line = match reason {
            Some(reason) => line.text(reason),
            None => line.end(),
        };
        self.announce(user, id, EventKind::Part { reason: reason.map(Into::into) }, line);
        self.set_member(id, user, None);
        Ok(())
    }

    /// What follows a JOIN: the topic and the members.
    pub(super) fn describe_channel(&mut self, conn: ConnId, id: ChannelId) {
        self.send_topic(conn, id);
        self.send_names(conn, id);
    }

    /// Tells whether there was one to send.
    pub(super) fn send_topic(&mut self, conn: ConnId, id: ChannelId) -> bool {
        let record = &self.state.channels[&id].record;
        let Some(topic) = &record.topic else { return false };
        let lines = [
            self.numeric(conn, Numeric::Topic).param(&record.name).text(&topic.text),
            self.numeric(conn, Numeric::TopicWhoTime)
                .param(&record.name)
                .param(&topic.set_by)
                .param(topic.set_at.as_seconds().to_string())
                .end(),
        ];
        self.send_notice(conn, &Notice::unlogged(self.now.wall, &lines));
        true
    }

    pub(super) fn send_names(&mut self, conn: ConnId, id: ChannelId) {
        let channel = &self.state.channels[&id];
        let name = &channel.record.name;
        let names = channel
            .members
            .iter()
            .map(|(user, rank)| [rank.prefix(), self.state.users[*user].nick.as_str()].concat());
        let start = self.numeric(conn, Numeric::NamReply).param("=").param(name);
        let mut lines = start.word_lines(names);
        lines.push(self.numeric(conn, Numeric::EndOfNames).param(name).text("End of NAMES"));
        self.send_notice(conn, &Notice::unlogged(self.now.wall, &lines));
    }
}
