//! A message as IRC lines.

use std::borrow::Cow;

use smallvec::SmallVec;
use wardroom_proto::irc::{LineBuilder, pieces, push_tag, tag};
use wardroom_proto::{Kind, Message, MsgId, Nick, Role};
use wardroom_store::IrcForm;

use super::fanout::Notice;

/// Further lines of one message are run together. Each line costs a prefix, so thousands of
/// tiny ones would overflow every member's send queue.
const MAX_LINES: usize = 1000;

pub(super) struct Rendered {
    lines: SmallVec<[String; 1]>,
    batch: Option<Batch>,
    client_tags: String,
}

/// A message of several lines, for clients with `draft/multiline`.
pub(super) struct Batch {
    pub(super) open: String,
    /// With their tags, and then the line that closes the batch.
    pub(super) rest: String,
}

impl Rendered {
    pub(super) fn new(message: &Message, irc: &IrcForm, source: &str) -> Self {
        let channel = message.channel.as_ref().map(|channel| channel.as_str());
        let target = channel.or(message.to.as_ref().map(Nick::as_str)).unwrap_or_default();
        let target: Cow<str> =
            irc.status.map_or(target.into(), |prefix| format!("{prefix}{target}").into());
        let target = &*target;
        let start =
            LineBuilder::new(source, if irc.notice { "NOTICE" } else { "PRIVMSG" }).param(target);
        let client_tags = client_tags(message, irc);
        let text: Cow<str> = if irc.ctcp || !message.text.contains('\x01') {
            (&message.text).into()
        } else {
            message.text.replace('\x01', "\u{fffd}").into()
        };
        if text.len() <= start.room() && memchr::memchr2(b'\r', b'\n', text.as_bytes()).is_none() {
            return Self { lines: [start.text(text)].into(), batch: None, client_tags };
        }

        let (text, reference) = (with_bounded_lines(&text), message.seq);
        let (mut lines, mut rest) = (SmallVec::new(), String::new());
        for piece in pieces(&text, start.room()) {
            let line = start.clone().text(piece.text);
            let concat = if piece.continues { [";", tag::CONCAT].concat() } else { String::new() };
            rest += &format!("@batch={reference}{concat} {line}");
            lines.extend((!piece.text.is_empty()).then_some(line));
        }
        let batch = |sign| LineBuilder::new(source, "BATCH").param(format!("{sign}{reference}"));
        let open = batch('+').param("draft/multiline").param(target).end();
        Self { lines, batch: Some(Batch { open, rest: rest + &batch('-').end() }), client_tags }
    }

    pub(super) fn notice<'a>(&'a self, id: MsgId, account: Option<&'a Nick>) -> Notice<'a> {
        let (client_tags, batch) = (&self.client_tags, self.batch.as_ref());
        Notice { client_tags, batch, ..Notice::logged(id, account, &self.lines) }
    }
}

fn with_bounded_lines(text: &str) -> Cow<'_, str> {
    match text.match_indices(['\r', '\n']).nth(MAX_LINES) {
        Some((at, _)) => [&text[..=at], &text[at + 1..].replace(['\r', '\n'], " ")].concat().into(),
        None => text.into(),
    }
}

fn client_tags(message: &Message, irc: &IrcForm) -> String {
    let mut tags = irc.tags.clone();
    if matches!(message.role, Role::Worker | Role::Orchestrator | Role::Bot) {
        push_tag(&mut tags, "bot", "");
    }
    if message.kind != Kind::Say {
        push_tag(&mut tags, tag::KIND, message.kind.as_str());
    }
    if let Some(reply_to) = message.reply_to {
        push_tag(&mut tags, tag::REPLY, &reply_to.to_string());
    }
    tags
}
