//! Showing on IRC what the engine does, whichever door it came through.

use wardroom_engine::channels::modes::ModeChange;
use wardroom_engine::identity::{Speaker, UserId};
use wardroom_engine::ops::{News, Observer, State};
use wardroom_engine::policy::Rank;
use wardroom_model::{Body, ChannelId, Entry};
use wardroom_proto::irc::LineBuilder;
use wardroom_proto::{EventKind, MsgId, Nick};

use crate::caps::Cap;
use crate::context::Context;
use crate::fanout::Broadcast;
use crate::irc::Irc;
use crate::rendering::Rendered;

impl Observer for Irc {
    fn observe(&mut self, state: &State, news: News<'_>) {
        let mut cx = Context { irc: self, engine: state };
        match news {
            News::Posted { by, entry } => cx.show_message(by, entry),
            News::Redacted { by, entry, msgid, reason } => {
                cx.show_redaction(by, entry, msgid, reason)
            }
            News::Announced { by, channel, msgid, event } => {
                let start = |verb| cx.channel_line(&by.source, verb, channel);
                let line = match event {
                    EventKind::Part { reason } => start("PART").optional_text(reason.as_ref()),
                    EventKind::Kick { target, reason } => start("KICK").param(target).text(reason),
                    EventKind::Topic { topic } => start("TOPIC").text(topic),
                    _ => return,
                };
                cx.show_in_channel(by, channel, msgid, line);
            }
            News::ModesChanged { by, channel, msgid, changes } => {
                let start = cx.channel_line(&by.source, "MODE", channel);
                let line = ModeChange::words(changes, true).iter().fold(start, LineBuilder::param);
                cx.show_in_channel(by, channel, msgid, line.end());
            }
            News::Joined { user, channel, msgid, gained } => {
                cx.show_join(user, channel, msgid, gained)
            }
            News::JoinRefused { user, refusal } => {
                state
                    .presence
                    .conns(user)
                    .iter()
                    .for_each(|conn| cx.refuse(*conn, "JOIN", refusal));
            }
            News::RankRaised { user, channel, gained } => cx.show_rank(channel, user, gained),
            News::MarkerMoved { users, target } => {
                let Some(first) = users.first() else { return };
                let line = cx.read_marker_line(*first, target);
                cx.show_unlogged(
                    cx.audience_of(users.iter().copied()).having(Cap::ReadMarker),
                    line,
                );
            }
            News::Arrived(user) => {
                let user = &state.presence[user];
                cx.tell_monitors(&user.nick, Some(user.source()));
            }
            News::Leaving { user, msgid, reason } => cx.show_quit(user, msgid, reason),
        }
    }
}

impl Context<'_, &State> {
    fn show_in_channel(&mut self, by: &Speaker, channel: ChannelId, msgid: MsgId, line: String) {
        let audience = self.audience_in(channel);
        self.irc.fan_out(
            audience,
            None,
            &Broadcast::logged(msgid, by.authority.account_name(), &[line]),
        );
    }

    fn show_message(&mut self, by: &Speaker, entry: &Entry) {
        let Body::Message { message, irc, .. } = &entry.body else { return };
        let audience = match entry.parties.channel.zip(irc.status) {
            Some((channel, least)) => {
                let members = self.engine.channels.members(channel);
                let ranked = members.filter(|(_, rank)| rank.op || (least == '+' && rank.voice));
                self.audience_of(ranked.map(|(user, _)| user).chain(by.as_member))
            }
            None => self.audience_for(by, entry.parties.channel, message.to.as_ref()),
        };
        let rendered = Rendered::new(message, irc, &by.source);
        let broadcast = rendered.broadcast(message.msgid, by.authority.account_name());
        self.irc.show_said(by, message.to.as_ref(), audience, &broadcast);
    }

    fn show_redaction(&mut self, by: &Speaker, entry: &Entry, msgid: MsgId, reason: Option<&str>) {
        let Some(message) = entry.message() else { return };
        let (target, audience) = match entry.channel() {
            Some((id, name)) => (name.as_str(), self.audience_in(id)),
            None => {
                let nicks = message.to.iter().chain([&message.nick, &by.nick]);
                let users = nicks.filter_map(|nick| self.engine.presence.named(nick));
                (message.to.as_ref().map_or("*", Nick::as_str), self.audience_of(users))
            }
        };
        let line =
            LineBuilder::new(&by.source, "REDACT").param(target).param(message.msgid.to_string());
        let lines = [line.optional_text(reason)];
        let broadcast = Broadcast::logged(msgid, by.authority.account_name(), &lines);
        self.irc.fan_out(audience.having(Cap::Redaction), None, &broadcast);
    }

    fn show_join(&mut self, id: UserId, channel: ChannelId, msgid: MsgId, gained: Rank) {
        let state = self.engine;
        let user = &state.presence[id];
        let everyone = self.audience_in(channel);
        let plain = everyone.clone().lacking(Cap::ExtendedJoin);
        for (audience, is_extended) in [(plain, false), (everyone.having(Cap::ExtendedJoin), true)]
        {
            let lines = [self.join_line(id, channel, is_extended)];
            self.irc.fan_out(
                audience,
                None,
                &Broadcast::logged(msgid, user.authority.account_name(), &lines),
            );
        }
        if let Some(why) = &user.profile.away {
            let others = state.channels.members(channel).map(|(it, _)| it).filter(|it| *it != id);
            let audience = self.audience_of(others).having(Cap::AwayNotify);
            self.show_from(id, audience, None, LineBuilder::new(&user.source(), "AWAY").text(why));
        }
        self.show_rank(channel, id, gained);
        for conn in state.presence.conns(id) {
            self.describe_channel(*conn, channel);
        }
    }

    fn show_rank(&mut self, channel: ChannelId, user: UserId, gained: Rank) {
        if gained == Rank::default() {
            return;
        }
        let letters: String = ['+'].into_iter().chain(gained.modes()).collect();
        let line =
            self.channel_line(&self.irc.settings.server_name, "MODE", channel).param(letters);
        let line =
            gained.modes().fold(line, |line, _| line.param(&self.engine.presence[user].nick));
        let audience = self.audience_in(channel);
        self.show_unlogged(audience, line.end());
    }

    fn show_quit(&mut self, id: UserId, msgid: Option<MsgId>, reason: &str) {
        let state = self.engine;
        let user = &state.presence[id];
        for conn in state.presence.conns(id) {
            self.close(*conn, reason);
        }
        if let Some(msgid) = msgid {
            let lines = [LineBuilder::new(&user.source(), "QUIT").text(reason)];
            let broadcast = Broadcast::logged(msgid, user.authority.account_name(), &lines);
            self.irc.fan_out(self.audience_around(id), None, &broadcast);
        }
        self.irc.remember_nick(user);
        self.tell_monitors(&user.nick, None);
    }
}
