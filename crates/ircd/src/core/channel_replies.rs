//! What one connection is told of a channel: its topic and its members.

use wardroom_store::ChannelId;

use super::caps::Cap;
use super::numeric::Numeric;
use super::{ConnId, Core};

impl Core {
    /// What follows a JOIN: the topic and the members.
    pub(super) fn describe_channel(&mut self, conn: ConnId, id: ChannelId) {
        self.send_topic(conn, id);
        if let Some(user) = self.user_of(conn).filter(|_| self.caps_of(conn).has(Cap::ReadMarker)) {
            self.send(
                conn,
                self.read_marker_line(user, self.state.channels[&id].record.name.as_str()),
            );
        }
        self.send_names(conn, id);
        let name = self.state.channels[&id].record.name.clone();
        self.end_names(conn, name.as_str());
    }

    pub(super) fn end_names(&mut self, conn: ConnId, asked: &str) {
        self.reply(conn, Numeric::EndOfNames, &[asked], "End of NAMES");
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
        self.send_all(conn, &lines);
        true
    }

    pub(super) fn send_names(&mut self, conn: ConnId, id: ChannelId) {
        let (channel, caps, Some(seeker)) =
            (&self.state.channels[&id], self.caps_of(conn), self.user_of(conn))
        else {
            return;
        };
        let names = self.visible_members(seeker, channel).map(|(user, rank)| {
            let (user, prefix) = (&self.state.users[user], rank.prefix(caps.has(Cap::MultiPrefix)));
            if caps.has(Cap::UserhostInNames) {
                [prefix, &user.source()].concat()
            } else {
                [prefix, user.nick.as_str()].concat()
            }
        });
        let (name, symbol) = (
            &channel.record.name,
            if channel.record.modes.secret || channel.record.settings.private { "@" } else { "=" },
        );
        let start = self.numeric(conn, Numeric::NamReply).param(symbol).param(name);
        let lines = start.word_lines(names);
        self.send_all(conn, &lines);
    }
}
