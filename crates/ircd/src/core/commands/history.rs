//! CHATHISTORY, REDACT, and playing a client what it missed. Each waits for a read of the log.

use std::collections::BTreeMap;

use wardroom_proto::api::Target;
use wardroom_proto::irc::{Line, LineBuilder};
use wardroom_proto::{MsgId, Seq, Timestamp};
use wardroom_store::{Body, Bound, Conversation, Entry, Page};

use super::message::{parse_target, speaker};
use super::{Client, Outcome};
use crate::core::caps::Cap;
use crate::core::numeric::Failure;
use crate::core::presence::cloak;
use crate::core::rendering::Rendered;
use crate::core::{Core, Job, Lookup, Refusal};

pub(super) const MAX_HISTORY: u32 = 200;

/// For each channel, and for all direct messages together.
const MAX_PLAYBACK: u32 = 100;

/// Well within a connection's send queue. The oldest messages of a larger answer are left out.
const MAX_ANSWER_BYTES: usize = 2 * 1024 * 1024;

/// How many recent direct messages TARGETS looks through.
const TARGETS_DEPTH: u32 = 1000;

/// What a read of the log is for.
#[derive(Debug, Clone)]
pub(crate) enum Purpose {
    History { target: String },
    Targets { range: [Timestamp; 2], limit: usize },
    Playback { since: Timestamp },
    Redact { target: Target, id: MsgId, reason: Option<String> },
}

/// A message or a millisecond, as the bounds that lie just before and just after it.
#[derive(Clone, Copy)]
struct Point {
    at: Timestamp,
    start: Bound,
    end: Bound,
    just_before: Bound,
}

impl Point {
    fn parse(text: &str) -> Option<Self> {
        if let Some(id) = text.strip_prefix("msgid=") {
            let id: MsgId = id.parse().ok()?;
            let (seq, just_before) =
                (Bound::Seq(id.seq()), Bound::Seq(Seq(id.seq().0.saturating_sub(1))));
            return Some(Self { at: id.at(), start: seq, end: seq, just_before });
        }
        let at: Timestamp = text.strip_prefix("timestamp=")?.parse().ok()?;
        let offset = |micros| Bound::Time(Timestamp::from_micros(at.as_micros() + micros));
        Some(Self { at, start: offset(0), end: offset(999), just_before: offset(-1) })
    }
}

pub(super) fn chathistory(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let subcommand = line.param(0).unwrap_or("*").to_ascii_uppercase();
    let invalid = |why| Failure::standard("CHATHISTORY", "INVALID_PARAMS", &[&subcommand], why);
    let [_, name, points @ .., limit] = &line.params[..] else {
        return Err(invalid("Not enough parameters"));
    };
    let limit = limit.parse::<u64>().map_err(|_| invalid("The limit must be a number"))?;
    let limit = u32::try_from(limit)
        .ok()
        .filter(|limit| (1..MAX_HISTORY).contains(limit))
        .unwrap_or(MAX_HISTORY);
    let point = |text| Point::parse(text).ok_or_else(|| invalid("Give msgid=… or timestamp=…"));
    let page = |after, before, from_start, limit| Page { after, before, from_start, limit };
    let pages = match (&*subcommand, points) {
        ("TARGETS", [to]) => return targets(core, client, [point(name)?.at, point(to)?.at], limit),
        ("LATEST", ["*"]) => vec![page(None, None, false, limit)],
        ("LATEST", [p]) => vec![page(Some(point(p)?.end), None, false, limit)],
        ("AFTER", [p]) => vec![page(Some(point(p)?.end), None, true, limit)],
        ("BEFORE", [p]) => vec![page(None, Some(point(p)?.start), false, limit)],
        ("AROUND", [p]) => vec![
            page(None, Some(point(p)?.start), false, limit / 2),
            page(Some(point(p)?.just_before), None, true, limit - limit / 2),
        ],
        ("BETWEEN", [a, b]) => {
            let (a, b) = (point(a)?, point(b)?);
            let (early, late) = if a.at <= b.at { (a, b) } else { (b, a) };
            vec![page(Some(early.end), Some(late.start), a.at <= b.at, limit)]
        }
        _ => return Err(invalid("Unknown subcommand, or wrong parameters for it")),
    };
    let unreadable = || {
        Failure::standard(
            "CHATHISTORY",
            "INVALID_TARGET",
            &[&subcommand, name],
            "Join a channel to read its history",
        )
    };
    let conversation = match parse_target(name).map_err(|_| unreadable())? {
        Target::Channel(name) => Some(Conversation::Channel(
            core.membership(client.user, &name).map_err(|_| unreadable())?.0,
        )),
        Target::Nick(nick) => {
            let peer = core.find_recipient(&nick).ok().and_then(|(.., account)| account);
            core.state.users[client.user].account_id().map(|own| match peer {
                Some(peer) => Conversation::Between(own, peer),
                None => Conversation::WithGuest(own, nick),
            })
        }
    };
    let lookups = conversation
        .into_iter()
        .flat_map(|c| pages.iter().map(move |page| Lookup::Page(c.clone(), *page)));
    core.start_job(
        client.conn,
        Job::Read(Purpose::History { target: (*name).into() }, lookups.collect()),
    );
    Ok(())
}

/// The newest messages of each of a user's channels, and of its direct messages.
fn newest(core: &Core, client: Client, per_channel: u32, direct: u32) -> Vec<Lookup> {
    let (user, before) = (&core.state.users[client.user], Some(core.ledger.next_seq()));
    let channels = user.channels.iter().map(|id| (Conversation::Channel(*id), per_channel));
    let conversations =
        channels.chain(user.account_id().map(|own| (Conversation::Direct(own), direct)));
    conversations
        .map(|(conversation, limit)| Lookup::Page(conversation, Page::by_seq(None, before, limit)))
        .collect()
}

fn targets(core: &mut Core, client: Client, range: [Timestamp; 2], limit: u32) -> Outcome {
    let lookups = newest(core, client, 1, TARGETS_DEPTH);
    core.start_job(
        client.conn,
        Job::Read(Purpose::Targets { range, limit: limit as usize }, lookups),
    );
    Ok(())
}

pub(super) fn play_missed(core: &mut Core, client: Client, since: Timestamp) {
    let lookups = newest(core, client, MAX_PLAYBACK, MAX_PLAYBACK);
    core.start_job(client.conn, Job::Read(Purpose::Playback { since }, lookups));
}

pub(super) fn redact(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let (name, id) = (line.params[0], line.params[1]);
    let target = parse_target(name).ok().filter(|target| match target {
        Target::Channel(name) => core.membership(client.user, name).is_ok(),
        Target::Nick(_) => true,
    });
    let target = target.ok_or_else(|| {
        Failure::standard("REDACT", "INVALID_TARGET", &[name], "You are not there")
    })?;
    let id: MsgId = id.parse().map_err(|_| unknown_message(name, id))?;
    let purpose = Purpose::Redact { target, id, reason: line.param(2).map(Into::into) };
    core.start_job(client.conn, Job::Read(purpose, vec![Lookup::Entry(id.seq())]));
    Ok(())
}

fn unknown_message(target: &str, id: &str) -> Failure {
    Failure::standard("REDACT", "UNKNOWN_MSGID", &[target, id], "There is no such message")
}

impl Purpose {
    pub(super) fn verb(&self) -> &'static str {
        if matches!(self, Self::Redact { .. }) { "REDACT" } else { "CHATHISTORY" }
    }

    pub(super) fn fulfil(
        self,
        core: &mut Core,
        client: Client,
        mut entries: Vec<Entry>,
    ) -> Outcome {
        let (reader, own) =
            (core.reader_for_user(client.user), &core.state.users[client.user].nick);
        let is_guests_own = |entry: &Entry| {
            entry.parties.account.is_none() && entry.message().is_some_and(|m| m.nick == *own)
        };
        let is_redaction = matches!(self, Self::Redact { .. });
        entries.retain(|entry| reader.may_read(entry) || (is_redaction && is_guests_own(entry)));
        entries.sort_by_key(Entry::seq);
        match self {
            Self::History { target } => {
                let lines = replay(core, client, &entries);
                send_batch(core, client, &["chathistory", &target], lines);
            }
            Self::Playback { since } => {
                entries.retain(|entry| entry.msgid().at() > since);
                core.send_encoded(client.conn, &replay(core, client, &entries));
            }
            Self::Targets { range, limit } => send_targets(core, client, &entries, range, limit),
            Self::Redact { target, id, reason } => {
                let is_there = |entry: &&Entry| {
                    entry.msgid() == id
                        && entry.message().is_some_and(|message| match &target {
                            Target::Channel(name) => message.channel.as_ref() == Some(name),
                            Target::Nick(nick) => message
                                .to
                                .as_ref()
                                .is_some_and(|to| to == nick || message.nick == *nick),
                        })
                };
                let (name, id) = (target.as_ref(), id.to_string());
                let entry =
                    entries.iter().find(is_there).ok_or_else(|| unknown_message(name, &id))?;
                let forbidden = |why: Refusal| {
                    Failure::standard("REDACT", "REDACT_FORBIDDEN", &[name, &id], &why.to_string())
                };
                core.redact(&speaker(core, client), entry, reason.as_deref()).map_err(forbidden)?;
            }
        }
        Ok(())
    }
}

fn replay(core: &Core, client: Client, entries: &[Entry]) -> String {
    let (caps, mut bytes) = (core.caps_of(client.conn), 0);
    let encoded = entries.iter().rev().filter_map(|entry| {
        let Body::Message { message, irc, .. } = &entry.body else { return None };
        let rendered =
            Rendered::new(message, irc, &format!("{}!{}", message.nick, cloak(message.role)));
        let account = entry.parties.account.and_then(|id| core.state.accounts.get(&id));
        Some(rendered.notice(message.msgid, account.map(|account| &account.nick)).encode(caps))
    });
    let fitting = encoded.take_while(|lines| {
        bytes += lines.len();
        bytes <= MAX_ANSWER_BYTES
    });
    fitting.collect::<Vec<_>>().into_iter().rev().collect()
}

fn send_batch(core: &mut Core, client: Client, params: &[&str], lines: String) {
    let lines = if core.caps_of(client.conn).has(Cap::Batch) {
        core.in_batch(params, &lines)
    } else {
        lines
    };
    core.send_encoded(client.conn, &lines);
}

fn send_targets(
    core: &mut Core,
    client: Client,
    entries: &[Entry],
    [from, to]: [Timestamp; 2],
    limit: usize,
) {
    let (own, mut latest) = (core.state.users[client.user].account_id(), BTreeMap::new());
    for (entry, message) in entries.iter().filter_map(|entry| Some((entry, entry.message()?))) {
        let peer =
            message.to.as_ref().filter(|_| entry.parties.account == own).unwrap_or(&message.nick);
        latest.insert(
            message.channel.as_ref().map_or(peer.as_str(), |name| name.as_str()),
            message.at,
        );
    }
    let millisecond = |at: Timestamp| at.as_micros() / 1000;
    let range = millisecond(from.min(to)) + 1..millisecond(from.max(to));
    let mut latest: Vec<_> =
        latest.into_iter().filter(|(_, at)| range.contains(&millisecond(*at))).collect();
    latest.sort_by_key(|(_, at)| *at);
    let skipped = if from > to { latest.len().saturating_sub(limit) } else { 0 };
    let start = LineBuilder::new(&core.settings.server_name, "CHATHISTORY").param("TARGETS");
    let lines = latest
        .iter()
        .skip(skipped)
        .take(limit)
        .map(|(name, at)| start.clone().param(name).param(format!("{at:.3}")).end());
    send_batch(core, client, &["draft/chathistory-targets"], lines.collect());
}
