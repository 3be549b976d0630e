//! What one connection is told of a channel: its topic, its members and how far it was read.

use wardroom_engine::identity::{ConnId, UserId};
use wardroom_engine::ops::{State, reading};
use wardroom_engine::policy::Rank;
use wardroom_model::ChannelId;
use wardroom_proto::Nick;
use wardroom_proto::irc::LineBuilder;

use crate::caps::{Cap, Caps};
use crate::context::Context;
use crate::numeric::Numeric;

/// Gives what stands before a member's nick, for a client with these capabilities.
pub(crate) fn prefix(rank: Rank, caps: Caps) -> &'static str {
    match rank {
        Rank { op: true, voice: true } if caps.has(Cap::MultiPrefix) => "@+",
        Rank { op: true, .. } => "@",
        Rank { voice: true, .. } => "+",
        _ => "",
    }
}

impl<E: AsRef<State>> Context<'_, E> {
    /// Starts a line about a channel.
    pub(crate) fn channel_line(&self, source: &str, verb: &str, id: ChannelId) -> LineBuilder {
        LineBuilder::new(source, verb).param(&self.state().channels[id].name)
    }

    pub(crate) fn join_line(&self, user: UserId, channel: ChannelId, is_extended: bool) -> String {
        let user = &self.state().presence[user];
        let line = self.channel_line(&user.source(), "JOIN", channel);
        let account = user.authority.account_name().map_or("*", Nick::as_str);
        if is_extended { line.param(account).text(&user.profile.realname) } else { line.end() }
    }

    pub(crate) fn read_marker_line(&self, user: UserId, target: &str) -> String {
        let marker = reading::markers_of(self.state(), user).get(&target.to_ascii_lowercase());
        let marker = marker.map_or("*".into(), |time| format!("timestamp={time:.3}"));
        LineBuilder::new(&self.irc.settings.server_name, "MARKREAD")
            .param(target)
            .param(marker)
            .end()
    }

    /// Sends what follows a JOIN.
    pub(crate) fn describe_channel(&mut self, conn: ConnId, id: ChannelId) {
        let name = self.state().channels[id].name.clone();
        self.send_topic(conn, id);
        if let Some(user) = self.irc.user_of(conn)
            && self.irc.caps_of(conn).has(Cap::ReadMarker)
        {
            self.send(conn, self.read_marker_line(user, name.as_str()));
        }
        self.send_names(conn, id);
        self.end_names(conn, name.as_str());
    }

    pub(crate) fn end_names(&mut self, conn: ConnId, asked: &str) {
        self.reply(conn, Numeric::EndOfNames, &[asked], "End of NAMES");
    }

    /// Tells whether there was one to send.
    pub(crate) fn send_topic(&mut self, conn: ConnId, id: ChannelId) -> bool {
        let channel = &self.state().channels[id];
        let Some(topic) = &channel.topic else { return false };
        let about = |numeric| self.numeric(conn, numeric).param(&channel.name);
        let set_at = topic.set_at.as_seconds().to_string();
        let lines = [
            about(Numeric::Topic).text(&topic.text),
            about(Numeric::TopicWhoTime).param(&topic.set_by).param(set_at).end(),
        ];
        self.send_all(conn, &lines);
        true
    }

    pub(crate) fn send_names(&mut self, conn: ConnId, id: ChannelId) {
        let Some(seeker) = self.irc.user_of(conn) else { return };
        let state = self.state();
        let caps = self.irc.caps_of(conn);
        let names = state.visible_members(seeker, id).map(|(user, rank)| {
            let user = &state.presence[user];
            if caps.has(Cap::UserhostInNames) {
                [prefix(rank, caps), &user.source()].concat()
            } else {
                [prefix(rank, caps), user.nick.as_str()].concat()
            }
        });
        let channel = &state.channels[id];
        let symbol = if channel.modes.secret || channel.settings.private { "@" } else { "=" };
        let start = self.numeric(conn, Numeric::NamReply).param(symbol).param(&channel.name);
        self.send_all(conn, &start.word_lines(names));
    }
}
