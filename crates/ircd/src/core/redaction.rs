//! Removing a message from the log for good.

use wardroom_proto::EventKind;
use wardroom_proto::audit::Action;
use wardroom_proto::irc::LineBuilder;
use wardroom_store::{Change, Entry};

use super::caps::Cap;
use super::fanout::{Audience, Notice};
use super::posting::Speaker;
use super::{Core, Refusal};

impl Core {
    pub(super) fn redact(
        &mut self,
        by: &Speaker,
        entry: &Entry,
        reason: Option<&str>,
    ) -> Result<(), Refusal> {
        let message = entry.message().ok_or(Refusal::NoSuchMessage)?;
        let channel = entry.parties.channel.and_then(|id| self.state.channels.get(&id));
        let user = by.as_member.map(|user| (user, &self.state.users[user]));
        let rank =
            channel.zip(user).and_then(|(channel, (id, _))| channel.members.get(&id).copied());
        // A guest has no id, so it owns what its nick has said since it connected.
        let is_own = entry.parties.account == by.authority.account()
            && (by.account.is_some()
                || user.is_some_and(|(_, u)| u.nick == message.nick && u.signed_on <= message.at));
        by.authority.may_redact(is_own, rank.unwrap_or_default(), channel.is_some())?;

        self.audit(by.actor(), Action::Redact, &message.nick, message.msgid);
        self.ledger.write(Change::Redact(message.seq));
        self.ledger.write(Change::FailQueued(message.seq, "the message was redacted"));
        self.close_approval(message.msgid.into(), None);
        let event = EventKind::Redaction { message: message.msgid, reason: reason.map(Into::into) };
        let msgid = self.log_event(entry.parties, by.nick.clone(), event);
        let (target, audience) = match (entry.parties.channel, &message.channel, &message.to) {
            (Some(id), Some(name), _) => (name.as_str(), Audience::of_channel(&mut self.state, id)),
            (.., to) => {
                let nicks = to.iter().chain([&message.nick, &by.nick]);
                let users = nicks.filter_map(|nick| self.state.user_named(nick));
                (to.as_ref().map_or("*", |to| to.as_str()), Audience::of_users(&self.state, users))
            }
        };
        let line =
            LineBuilder::new(&by.source, "REDACT").param(target).param(message.msgid.to_string());
        let (lines, account) =
            ([line.optional_text(reason)], by.account.as_ref().map(|(_, name)| name));
        self.fan_out(
            audience.having(Cap::Redaction),
            None,
            &Notice::logged(msgid, account, &lines),
        );
        Ok(())
    }
}
