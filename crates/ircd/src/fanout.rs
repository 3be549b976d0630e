//! Sending one thing to many connections, encoded once for each capability variant.

use std::fmt::Write;
use std::sync::Arc;

use smallvec::SmallVec;
use wardroom_engine::identity::{ConnId, Speaker, UserId};
use wardroom_engine::ops::State;
use wardroom_model::ChannelId;
use wardroom_proto::{MsgId, Nick, Timestamp};

use crate::caps::{Cap, Caps};
use crate::context::Context;
use crate::irc::Irc;
use crate::outputs::Output;

/// Long tags on each of many lines would overflow every member's send queue.
const MAX_REPEATED_TAG_BYTES: usize = 64 * 1024;

/// Connections, grouped by variant. A queued output shares its group, so it reaches those who
/// were members when it happened, whatever has changed by the time it is stored.
#[derive(Clone, Default)]
pub(crate) struct Audience(SmallVec<[(Caps, Arc<[ConnId]>); 2]>);

impl Audience {
    pub(crate) fn of_conns(irc: &Irc, conns: impl IntoIterator<Item = ConnId>) -> Self {
        let mut groups: Vec<(Caps, Vec<ConnId>)> = Vec::new();
        for id in conns {
            let Some(variant) = irc.conns.get(id).map(|conn| conn.caps.variant()) else { continue };
            match groups.iter_mut().find(|(caps, _)| *caps == variant) {
                Some((_, group)) => group.push(id),
                None => groups.push((variant, vec![id])),
            }
        }
        Self(groups.into_iter().map(|(caps, group)| (caps, group.into())).collect())
    }

    pub(crate) fn lacking(mut self, cap: Cap) -> Self {
        self.0.retain(|(caps, _)| !caps.has(cap));
        self
    }

    pub(crate) fn conns(&self) -> impl Iterator<Item = ConnId> {
        self.0.iter().flat_map(|(_, conns)| conns.iter().copied())
    }

    pub(crate) fn having(mut self, cap: Cap) -> Self {
        self.0.retain(|(caps, _)| caps.has(cap));
        self
    }
}

/// A message of several lines, for clients with `draft/multiline`.
pub(crate) struct MultilineBatch {
    pub(crate) open: String,
    /// These are its lines with their tags, and then the line that closes the batch.
    pub(crate) rest: String,
}

/// Finished lines, and the tags that they carry for those who asked.
pub(crate) struct Broadcast<'a> {
    pub(crate) lines: &'a [String],
    pub(crate) at: Timestamp,
    pub(crate) msgid: Option<MsgId>,
    pub(crate) account: Option<&'a Nick>,
    /// These are escaped already.
    pub(crate) client_tags: &'a str,
    pub(crate) batch: Option<&'a MultilineBatch>,
}

impl<'a> Broadcast<'a> {
    pub(crate) fn logged(id: MsgId, account: Option<&'a Nick>, lines: &'a [String]) -> Self {
        Self { lines, at: id.at(), msgid: Some(id), account, client_tags: "", batch: None }
    }

    pub(crate) fn unlogged(at: Timestamp, lines: &'a [String]) -> Self {
        Self { lines, at, msgid: None, account: None, client_tags: "", batch: None }
    }

    pub(crate) fn encode(&self, caps: Caps) -> String {
        const USUAL_TAG_BYTES: usize = 128;
        let size = self.lines.iter().map(|line| line.len() + USUAL_TAG_BYTES).sum();
        let mut wire = String::with_capacity(size);
        let batch = self.batch.filter(|_| caps.has(Cap::Multiline) && caps.has(Cap::Batch));
        let lines = batch.map_or(self.lines, |batch| std::slice::from_ref(&batch.open));
        for (index, line) in lines.iter().enumerate() {
            let mut separator = '@';
            let mut tag = |tag: std::fmt::Arguments<'_>| {
                wire.push(std::mem::replace(&mut separator, ';'));
                _ = wire.write_fmt(tag);
            };
            if caps.has(Cap::ServerTime) {
                tag(format_args!("time={:.3}", self.at));
            }
            if let Some(account) = self.account.filter(|_| caps.has(Cap::AccountTag)) {
                tag(format_args!("account={account}"));
            }
            if caps.has(Cap::MessageTags) {
                // An id names one line, so only the first of a split message has it.
                if let Some(msgid) = self.msgid.filter(|_| index == 0) {
                    tag(format_args!("msgid={msgid}"));
                }
                let repeated = index * self.client_tags.len();
                if !self.client_tags.is_empty() && repeated <= MAX_REPEATED_TAG_BYTES {
                    tag(format_args!("{}", self.client_tags));
                }
            }
            if separator == ';' {
                wire.push(' ');
            }
            wire.push_str(line);
        }
        wire.extend(batch.map(|batch| &*batch.rest));
        wire
    }
}

impl<E: AsRef<State>> Context<'_, E> {
    /// Each user counts once, however often it is listed.
    pub(crate) fn audience_of(&self, users: impl IntoIterator<Item = UserId>) -> Audience {
        let mut users: Vec<_> = users.into_iter().collect();
        users.sort_unstable();
        users.dedup();
        let conns = users.into_iter().flat_map(|user| self.state().presence.conns(user));
        Audience::of_conns(self.irc, conns.copied())
    }

    pub(crate) fn audience_in(&mut self, channel: ChannelId) -> Audience {
        let version = self.state().channels.roster_version(channel);
        if let Some((_, kept)) = self.irc.audiences.get(&channel).filter(|it| it.0 == version) {
            return kept.clone();
        }
        let audience = self.audience_of(self.state().channels.members(channel).map(|(it, _)| it));
        self.irc.audiences.insert(channel, (version, audience.clone()));
        audience
    }

    /// Gives the user and everyone who shares a channel with it.
    pub(crate) fn audience_around(&self, user: UserId) -> Audience {
        let channels = &self.state().channels;
        let peers = channels.joined_by(user).iter().flat_map(|id| channels.members(*id));
        self.audience_of(peers.map(|(peer, _)| peer).chain([user]))
    }

    /// A direct message shows on its sender's own connections too.
    pub(crate) fn audience_for(
        &mut self,
        by: &Speaker,
        channel: Option<ChannelId>,
        to: Option<&Nick>,
    ) -> Audience {
        if let Some(channel) = channel {
            return self.audience_in(channel);
        }
        let nicks = to.into_iter().chain([&by.nick]);
        self.audience_of(nicks.filter_map(|nick| self.state().presence.named(nick)))
    }

    /// Call this after a user's connections or their capabilities change.
    pub(crate) fn forget_audiences(&mut self, user: UserId) {
        for channel in self.engine.as_ref().channels.joined_by(user) {
            self.irc.audiences.remove(channel);
        }
    }

    /// Shows a line from a user that is not logged.
    pub(crate) fn show_from(
        &mut self,
        user: UserId,
        audience: Audience,
        except: Option<ConnId>,
        line: String,
    ) {
        let account = self.engine.as_ref().presence[user].authority.account_name();
        let lines = [line];
        self.irc.fan_out(
            audience,
            except,
            &Broadcast { account, ..Broadcast::unlogged(self.irc.now.wall, &lines) },
        );
    }

    pub(crate) fn show_unlogged(&mut self, audience: Audience, line: String) {
        self.irc.fan_out(audience, None, &Broadcast::unlogged(self.irc.now.wall, &[line]));
    }

    /// Sends one line to one connection.
    pub(crate) fn send(&mut self, conn: ConnId, line: String) {
        self.send_all(conn, &[line]);
    }

    pub(crate) fn send_all(&mut self, conn: ConnId, lines: &[String]) {
        let encoded = Broadcast::unlogged(self.irc.now.wall, lines).encode(self.irc.caps_of(conn));
        self.irc.send_encoded(conn, &encoded);
    }
}

impl Irc {
    pub(crate) fn fan_out(&mut self, audience: Audience, except: Option<ConnId>, what: &Broadcast) {
        for (caps, to) in audience.0 {
            let lines = what.encode(caps);
            let mut except = except;
            if let Some(capture) = &mut self.capture
                && except.is_none()
                && to.contains(&capture.conn)
            {
                capture.lines.push_str(&lines);
                except = Some(capture.conn);
            }
            self.outputs.push(Output::Fanout { to, except, wire: lines.as_bytes().into() });
        }
    }

    /// Its sender gets an echo if it asked for one, and a delivery if it is the recipient.
    pub(crate) fn show_said(
        &mut self,
        by: &Speaker,
        to: Option<&Nick>,
        audience: Audience,
        what: &Broadcast,
    ) {
        let unechoed = by.origin.filter(|conn| !self.caps_of(*conn).has(Cap::EchoMessage));
        let delivered =
            by.origin.filter(|conn| to == Some(&by.nick) && audience.conns().any(|id| id == *conn));
        self.fan_out(audience, unechoed, what);
        if let Some(conn) = delivered {
            // A label goes on the echo, if there is one.
            let held = self.capture.take_if(|_| unechoed.is_none());
            self.send_encoded(conn, &what.encode(self.caps_of(conn)));
            self.capture = held.or(self.capture.take());
        }
    }

    /// Sends lines that have their tags already.
    pub(crate) fn send_encoded(&mut self, conn: ConnId, lines: &str) {
        match &mut self.capture {
            Some(capture) if capture.conn == conn => capture.lines.push_str(lines),
            _ if lines.is_empty() || !self.conns.contains_key(conn) => {}
            _ => self.outputs.push(Output::Send(conn, lines.as_bytes().into())),
        }
    }
}
