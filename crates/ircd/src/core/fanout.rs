//! Sending one thing to many connections, encoded once for each capability variant.

use std::fmt::Write;
use std::sync::Arc;

use smallvec::SmallVec;
use wardroom_proto::{MsgId, Nick, Timestamp};
use wardroom_store::ChannelId;

use super::caps::{Cap, Caps};
use super::rendering::Batch;
use super::state::{State, UserId};
use super::{ConnId, Core, Output};

/// Long tags on each of many lines would overflow every member's send queue.
const MAX_REPEATED_TAG_BYTES: usize = 64 * 1024;

/// Connections, grouped by variant. A queued output shares its group, so it reaches those who
/// were members when it happened, whatever has changed by the time it is stored.
#[derive(Clone, Default)]
pub(super) struct Audience(SmallVec<[(Caps, Arc<[ConnId]>); 2]>);

impl Audience {
    pub(super) fn of_conns(state: &State, conns: impl IntoIterator<Item = ConnId>) -> Self {
        let mut groups: Vec<(Caps, Vec<ConnId>)> = Vec::new();
        for id in conns {
            let Some(variant) = state.conns.get(id).map(|conn| conn.caps.variant()) else {
                continue;
            };
            match groups.iter_mut().find(|(caps, _)| *caps == variant) {
                Some((_, group)) => group.push(id),
                None => groups.push((variant, vec![id])),
            }
        }
        Self(groups.into_iter().map(|(caps, group)| (caps, group.into())).collect())
    }

    /// Each user counts once, however often it is listed.
    pub(super) fn of_users(state: &State, users: impl IntoIterator<Item = UserId>) -> Self {
        let mut users: Vec<_> = users.into_iter().collect();
        users.sort_unstable();
        users.dedup();
        let users = users.into_iter().filter_map(|user| state.users.get(user));
        Self::of_conns(state, users.flat_map(|user| user.conns.iter().copied()))
    }

    pub(super) fn of_channel(state: &mut State, id: ChannelId) -> Self {
        let Some(channel) = state.channels.get(&id) else { return Self::default() };
        if let Some(audience) = &channel.audience {
            return audience.clone();
        }
        let audience = Self::of_users(state, channel.members.keys().copied());
        state.channels.entry(id).and_modify(|channel| channel.audience = Some(audience.clone()));
        audience
    }

    /// The user and everyone who shares a channel with it.
    pub(super) fn around(state: &State, user: UserId) -> Self {
        let channels = state.users.get(user).into_iter().flat_map(|user| &user.channels);
        let channels = channels.filter_map(|id| state.channels.get(id));
        let peers = channels.flat_map(|channel| channel.members.keys().copied());
        Self::of_users(state, peers.chain([user]))
    }

    pub(super) fn lacking(mut self, cap: Cap) -> Self {
        self.0.retain(|(caps, _)| !caps.has(cap));
        self
    }

    pub(super) fn conns(&self) -> impl Iterator<Item = ConnId> {
        self.0.iter().flat_map(|(_, conns)| conns.iter().copied())
    }

    pub(super) fn having(mut self, cap: Cap) -> Self {
        self.0.retain(|(caps, _)| caps.has(cap));
        self
    }
}

/// Finished lines, and the tags that they carry for those who asked.
pub(super) struct Notice<'a> {
    pub(super) lines: &'a [String],
    pub(super) at: Timestamp,
    pub(super) msgid: Option<MsgId>,
    pub(super) account: Option<&'a Nick>,
    /// Escaped already.
    pub(super) client_tags: &'a str,
    pub(super) batch: Option<&'a Batch>,
}

impl<'a> Notice<'a> {
    pub(super) fn logged(id: MsgId, account: Option<&'a Nick>, lines: &'a [String]) -> Self {
        Self { lines, at: id.at(), msgid: Some(id), account, client_tags: "", batch: None }
    }

    pub(super) fn unlogged(at: Timestamp, lines: &'a [String]) -> Self {
        Self { lines, at, msgid: None, account: None, client_tags: "", batch: None }
    }

    pub(super) fn encode(&self, caps: Caps) -> String {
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

impl Core {
    pub(super) fn fan_out(&mut self, audience: Audience, except: Option<ConnId>, notice: &Notice) {
        for (caps, to) in audience.0 {
            let (lines, mut except) = (notice.encode(caps), except);
            if let Some(capture) = &mut self.capture
                && except.is_none()
                && to.contains(&capture.conn)
            {
                capture.lines.push_str(&lines);
                except = Some(capture.conn);
            }
            self.ledger.emit(Output::Fanout { to, except, wire: lines.as_bytes().into() });
        }
    }

    /// Shows a line from a user that is not logged.
    pub(super) fn show_from(
        &mut self,
        user: UserId,
        audience: Audience,
        except: Option<ConnId>,
        line: String,
    ) {
        let (account, lines) =
            (self.state.users[user].account.clone().map(|(_, name)| name), [line]);
        self.fan_out(
            audience,
            except,
            &Notice { account: account.as_ref(), ..Notice::unlogged(self.now.wall, &lines) },
        );
    }

    /// Sends one line to one connection.
    pub(super) fn send(&mut self, conn: ConnId, line: String) {
        self.send_all(conn, &[line]);
    }

    pub(super) fn send_all(&mut self, conn: ConnId, lines: &[String]) {
        self.send_encoded(conn, &Notice::unlogged(self.now.wall, lines).encode(self.caps_of(conn)));
    }

    /// Sends lines that have their tags already.
    pub(super) fn send_encoded(&mut self, conn: ConnId, lines: &str) {
        match &mut self.capture {
            Some(capture) if capture.conn == conn => capture.lines.push_str(lines),
            _ if lines.is_empty() || !self.state.conns.contains_key(conn) => {}
            _ => self.ledger.emit(Output::Send(conn, lines.as_bytes().into())),
        }
    }
}
