//! Who may read which channels and entries.

use wardroom_proto::key::{Area, Scope};
use wardroom_proto::{ChannelName, EventKind};
use wardroom_store::{Body, ChannelId, ChannelRecord, Entry, TaskRecord};

use super::channels::is_banned;
use super::{Authority, Ruling};
use crate::core::masks::Subject;

/// Whether the channel of a `pub:` or `sub:` scope takes in `name`.
pub(super) fn covers(pattern: &ChannelName, name: &ChannelName) -> bool {
    match pattern.as_str().strip_suffix('*') {
        Some(prefix) => name
            .as_str()
            .get(..prefix.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(prefix)),
        None => pattern == name,
    }
}

impl Authority {
    fn subscriptions(&self) -> impl Iterator<Item = &ChannelName> {
        self.scopes().iter().filter_map(|scope| match scope {
            Scope::Subscribe(pattern) => Some(pattern),
            _ => None,
        })
    }

    /// One channel's members and history, or with `None` those of any.
    pub fn may_read(&self, channel: Option<&ChannelName>) -> Ruling {
        let subscribes =
            self.subscriptions().any(|own| channel.is_none_or(|name| covers(own, name)));
        if subscribes { Ok(()) } else { self.needs(Area::Channels) }
    }

    /// It tells who has had a nick, and when.
    pub fn may_read_timelines(&self) -> Ruling {
        self.may_read(None)?;
        self.needs(Area::Agents)
    }

    pub fn may_follow(&self, channel: Option<&ChannelName>) -> Ruling {
        if channel.is_some() && self.has(Area::Chat) { Ok(()) } else { self.may_read(channel) }
    }

    /// Whether it has been let in by name: by a member's id, or by a scope with no `*`.
    pub(super) fn is_admitted_to(&self, channel: &ChannelRecord) -> bool {
        let names_it = |scope: &Scope| matches!(scope, Scope::Publish(name) | Scope::Subscribe(name) if *name == channel.name && !name.as_str().ends_with('*'));
        self.is_admin()
            || self.account().is_some_and(|id| channel.settings.members.contains(&id))
            || self.key_id().is_some_and(|id| channel.settings.keeper == Some(id))
            || self.scopes().iter().any(names_it)
    }

    /// To anyone else, a private or secret channel is absent.
    pub(in crate::core) fn may_know_of(&self, channel: &ChannelRecord, is_member: bool) -> bool {
        !(channel.settings.private || channel.modes.secret)
            || is_member
            || self.is_admitted_to(channel)
    }

    /// Whoever could walk in may read, unless the channel is absent to them.
    pub(in crate::core) fn may_enter(
        &self,
        channel: &ChannelRecord,
        subject: Subject<'_>,
        is_member: bool,
    ) -> bool {
        let modes = &channel.modes;
        let is_open = self.may_know_of(channel, false)
            && modes.key.is_none()
            && (!modes.invite_only || subject.is_on(&modes.invited));
        is_member
            || self.is_admin()
            || ((is_open || self.is_admitted_to(channel)) && !is_banned(modes, subject))
    }
}

/// An authority, and the channels that are closed to it at one moment.
#[derive(Debug, Clone)]
pub struct Reader {
    pub authority: Authority,
    /// In order.
    pub(in crate::core) closed: Vec<ChannelId>,
}

impl Reader {
    pub(in crate::core) fn may_enter(&self, id: ChannelId) -> bool {
        self.closed.binary_search(&id).is_err()
    }

    pub fn may_read_in(&self, id: ChannelId, name: &ChannelName) -> bool {
        self.may_enter(id) && self.authority.may_read(Some(name)).is_ok()
    }

    pub(in crate::core) fn may_read_channel(&self, channel: &ChannelRecord) -> bool {
        self.may_read_in(channel.id, &channel.name)
    }

    pub fn may_read_task(&self, record: &TaskRecord) -> bool {
        self.may_read_in(record.channel, &record.task.channel)
    }

    pub fn may_read(&self, entry: &Entry) -> bool {
        let in_scope = match entry.channel() {
            Some((_, name)) => self.authority.may_read(Some(name)),
            None => self.authority.needs(Area::Agents),
        };
        in_scope.is_ok() && self.is_in_audience(entry)
    }

    /// A `chat` key reads no history, but resumes a stream from any time in its own life.
    pub fn may_follow(&self, entry: &Entry) -> bool {
        let is_news = self
            .authority
            .key()
            .zip(entry.message())
            .is_some_and(|(key, message)| key.created_at <= message.at);
        self.may_read(entry)
            || (is_news && self.authority.has(Area::Chat) && self.is_in_audience(entry))
    }

    /// A direct message, and what is logged about one, is for its two parties and for admins.
    /// So is a message to a channel's operators, once it has been sent.
    fn is_in_audience(&self, entry: &Entry) -> bool {
        use EventKind::{ChannelDeleted, Command, Receipt, Redacted, Redaction, Tags, TurnEnded};
        let (who, channel) = (&self.authority, entry.parties.channel);
        let is_private = match &entry.body {
            Body::Message { irc, .. } => channel.is_none() || irc.status.is_some(),
            Body::Event(event) => {
                channel.is_none()
                    && matches!(
                        event.kind,
                        ChannelDeleted { was_private: true, .. }
                            | Command { .. }
                            | Receipt { .. }
                            | Redacted
                            | Redaction { .. }
                            | Tags { .. }
                            | TurnEnded { .. }
                    )
            }
        };
        let is_party = who.account().is_some()
            && [entry.parties.account, entry.parties.recipient].contains(&who.account());
        channel.is_none_or(|id| self.may_enter(id)) && (!is_private || is_party || who.is_admin())
    }
}
