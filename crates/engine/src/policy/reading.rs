//! Who may read which channels and entries.

use std::collections::BTreeMap;

use wardroom_model::{Body, ChannelId, ChannelRecord, Entry, Parties, TaskRecord};
use wardroom_proto::key::{Area, Scope};
use wardroom_proto::{ChannelName, EventKind};

use super::channels::is_banned;
use super::masks::Subject;
use super::{Authority, Ruling};

/// Whether the channel of a `pub:` or `sub:` scope takes in `name`.
pub(crate) fn covers(pattern: &ChannelName, name: &ChannelName) -> bool {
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

    /// This covers a channel's members and history. With `None`, any one channel is enough.
    pub fn may_read(&self, channel: Option<&ChannelName>) -> Ruling {
        let subscribes =
            self.subscriptions().any(|own| channel.is_none_or(|name| covers(own, name)));
        if subscribes { Ok(()) } else { self.needs(Area::Channels) }
    }

    /// A timeline tells who has had a nick, and when.
    pub fn may_read_timelines(&self) -> Ruling {
        self.may_read(None)?;
        self.needs(Area::Agents)
    }

    pub fn may_follow(&self, channel: Option<&ChannelName>) -> Ruling {
        if channel.is_some() && self.has(Area::Chat) { Ok(()) } else { self.may_read(channel) }
    }

    /// Whether it has been let in by name: by a member's id, or by a scope with no `*`.
    pub(crate) fn is_admitted_to(&self, channel: &ChannelRecord) -> bool {
        let names_it = |scope: &Scope| match scope {
            Scope::Publish(name) | Scope::Subscribe(name) => {
                *name == channel.name && !name.as_str().ends_with('*')
            }
            _ => false,
        };
        self.is_admin()
            || self.account().is_some_and(|id| channel.settings.members.contains(&id))
            || self.key_id().is_some_and(|id| channel.settings.keeper == Some(id))
            || self.scopes().iter().any(names_it)
    }

    /// To anyone else, a private or secret channel is absent.
    pub(crate) fn may_know_of(&self, channel: &ChannelRecord, is_member: bool) -> bool {
        let is_secret = channel.modes.secret && self.is_bound_by(&channel.modes, 's');
        !(channel.settings.private || is_secret) || is_member || self.is_admitted_to(channel)
    }

    /// Whoever could walk in may read, unless the channel is absent to them.
    pub(crate) fn may_enter(
        &self,
        channel: &ChannelRecord,
        subject: Subject<'_>,
        is_member: bool,
    ) -> bool {
        let modes = &channel.modes;
        let is_open = self.may_know_of(channel, false)
            && (modes.key.is_none() || !self.is_bound_by(modes, 'k'))
            && (!modes.invite_only
                || !self.is_bound_by(modes, 'i')
                || subject.is_on(&modes.invited));
        is_member
            || self.is_admin()
            || ((is_open || self.is_admitted_to(channel)) && !is_banned(modes, subject))
    }
}

/// What one actor may read. Only whether it may enter a channel depends on the moment.
pub trait ReadAccess {
    fn authority(&self) -> &Authority;

    /// A channel that is not known is closed.
    fn may_enter(&self, id: ChannelId) -> bool;

    /// Whether a channel exists for a caller over HTTP.
    fn knows_of(&self, channel: &ChannelRecord) -> bool {
        self.authority().may_know_of(channel, self.may_enter(channel.id))
    }

    fn may_read_in(&self, id: ChannelId, name: &ChannelName) -> bool {
        self.may_enter(id) && self.authority().may_read(Some(name)).is_ok()
    }

    fn may_read_channel(&self, channel: &ChannelRecord) -> bool {
        self.may_read_in(channel.id, &channel.name)
    }

    fn may_read_task(&self, record: &TaskRecord) -> bool {
        self.may_read_in(record.channel, &record.task.channel)
    }

    fn may_read(&self, entry: &Entry) -> bool {
        let in_scope = match entry.channel() {
            Some((_, name)) => self.authority().may_read(Some(name)),
            None => self.authority().needs(Area::Agents),
        };
        in_scope.is_ok() && is_in_audience(self, entry)
    }

    /// A `chat` key reads no history, but resumes a stream from any time in its own life.
    fn may_follow(&self, entry: &Entry) -> bool {
        let who = self.authority();
        let is_news =
            who.key().zip(entry.message()).is_some_and(|(key, said)| key.created_at <= said.at);
        self.may_read(entry) || (is_news && who.has(Area::Chat) && is_in_audience(self, entry))
    }
}

/// A direct message, and what is logged about one, is for its two parties and for admins.
/// So is a message to a channel's operators, once it has been sent.
fn is_in_audience(reader: &(impl ReadAccess + ?Sized), entry: &Entry) -> bool {
    use EventKind::{ChannelDeleted, Command, Receipt, Redacted, Redaction, Tags, TurnEnded};
    let who = reader.authority();
    let Parties { channel, account, recipient } = entry.parties;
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
    let is_party = who.account().is_some() && [account, recipient].contains(&who.account());
    channel.is_none_or(|id| reader.may_enter(id)) && (!is_private || is_party || who.is_admin())
}

/// The policy's answers about some channels at one moment, for use outside the engine.
#[derive(Debug, Clone)]
pub struct Reader {
    authority: Authority,
    may_enter: BTreeMap<ChannelId, bool>,
}

impl Reader {
    pub(crate) fn new(
        access: &impl ReadAccess,
        channels: impl IntoIterator<Item = ChannelId>,
    ) -> Self {
        let may_enter = channels.into_iter().map(|id| (id, access.may_enter(id))).collect();
        Self { authority: access.authority().clone(), may_enter }
    }

    pub fn has_answer_for(&self, id: ChannelId) -> bool {
        self.may_enter.contains_key(&id)
    }

    /// Adds later answers for the same actor.
    pub fn extend(&mut self, later: Self) {
        self.authority = later.authority;
        self.may_enter.extend(later.may_enter);
    }
}

impl ReadAccess for Reader {
    fn authority(&self) -> &Authority {
        &self.authority
    }

    fn may_enter(&self, id: ChannelId) -> bool {
        self.may_enter.get(&id) == Some(&true)
    }
}
