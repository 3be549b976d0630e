//! Making messages of what an IRC connection is sent.

use std::collections::VecDeque;

use wardroom_proto::irc::{Line, tag};
use wardroom_proto::{ChannelName, Message, MsgId, Role};

#[derive(Default)]
pub(crate) struct MessageAssembler {
    pub(crate) heard: VecDeque<Message>,
    /// A multiline batch so far, and whether it has a line yet.
    open: Option<(Message, bool)>,
}

/// An account's address is `ROLE@wardroom`. A guest's starts with `~`.
fn message(line: &Line, target: &str, text: &str) -> Option<Message> {
    let (msgid, (nick, address)): (MsgId, _) =
        (line.tag("msgid")?.parse().ok()?, line.source?.split_once('!')?);
    let channel = ChannelName::from_irc(target);
    Some(Message {
        seq: msgid.seq(),
        msgid,
        at: msgid.at(),
        to: if channel.is_some() { None } else { Some(target.parse().ok()?) },
        channel,
        nick: nick.parse().ok()?,
        role: address
            .strip_suffix("@wardroom")
            .and_then(|role| role.parse().ok())
            .unwrap_or(Role::Guest),
        kind: line.tag(tag::KIND).and_then(|kind| kind.parse().ok()).unwrap_or_default(),
        text: text.into(),
        reply_to: line.tag(tag::REPLY).and_then(|id| id.parse().ok()),
        via: None,
        meta: None,
    })
}

impl MessageAssembler {
    pub(crate) fn hear(&mut self, line: &Line) {
        match (line.verb, &line.params[..], &mut self.open) {
            ("BATCH", [_, "draft/multiline", target], _) => {
                self.open = message(line, target, "").map(|message| (message, false))
            }
            ("BATCH", [_], _) => self.heard.extend(
                self.open.take().filter(|(_, has_line)| *has_line).map(|(message, _)| message),
            ),
            ("PRIVMSG", [_, text], Some((message, has_line))) => {
                if std::mem::replace(has_line, true) && line.tag(tag::CONCAT).is_none() {
                    message.text.push('\n');
                }
                message.text.push_str(text);
            }
            ("PRIVMSG", [target, text], None) if !text.starts_with('\x01') => {
                self.heard.extend(message(line, target, text))
            }
            _ => {}
        }
    }
}
