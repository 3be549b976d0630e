//! systembot: records joins, parts and the like in the audit trail. Kicks and modes are always there.

use wardroom_engine::ops::bots::Move;
use wardroom_model::{Body, Entry, NewAuditEntry};
use wardroom_proto::audit::Action;
use wardroom_proto::{EventKind, Role};

use crate::bot::{Bot, BotResult, Turn, author};
use crate::settings::settings;

settings! {
    Systembot {
        enabled: bool = true,
    }
}

/// Builds the move that audits a log entry, if the entry belongs to a channel.
pub(crate) fn audit(entry: &Entry, action: Action, detail: String) -> Option<Move> {
    let who = author(entry);
    let is_bot = entry.message().is_some_and(|message| message.role == Role::Bot);
    let prefix = if who.account.is_some() || is_bot { "" } else { "guest:" };
    let actor = format!("{prefix}{}", who.nick);
    let target = entry.channel()?.1.to_string();
    Some(Move::Audit(NewAuditEntry { at: entry.msgid().at(), actor, action, target, detail }))
}

impl Bot for Systembot {
    const NAME: &str = "systembot";
    const DESCRIPTION: &str =
        "Records joins, parts, quits, nicks, topics and notices in the audit trail";
    type Memory = ();

    async fn observe(&self, (): &mut (), entry: &Entry, turn: &mut Turn) -> BotResult {
        let action = match &entry.body {
            Body::Message { irc, .. } if irc.notice => Action::Notice,
            Body::Message { .. } => return Ok(()),
            Body::Event(event) => match event.kind {
                EventKind::Join { .. } => Action::Join,
                EventKind::Part { .. } => Action::Part,
                EventKind::Quit { .. } => Action::Quit,
                EventKind::Nick { .. } => Action::Nick,
                EventKind::Topic { .. } => Action::Topic,
                _ => return Ok(()),
            },
        };
        turn.moves.extend(audit(entry, action, entry.msgid().to_string()));
        Ok(())
    }
}
