//! systembot: records comings and goings in the audit trail. Kicks and modes are always there.

use wardroom_proto::audit::Action;
use wardroom_proto::{EventKind, Role};
use wardroom_service::ops::Move;
use wardroom_store::{Body, Deed, Entry};

use crate::bot::{Bot, Outcome, Turn, author};
use crate::settings::settings;

settings! {
    Systembot {
        enabled: bool = true,
    }
}

/// An entry for the audit trail about an entry in a channel.
pub(crate) fn audit(entry: &Entry, action: Action, detail: String) -> Option<Move> {
    let (who, is_bot) =
        (author(entry), entry.message().is_some_and(|message| message.role == Role::Bot));
    let actor =
        format!("{}{}", if who.account.is_some() || is_bot { "" } else { "guest:" }, who.nick);
    Some(Move::Audit(Deed {
        at: entry.msgid().at(),
        actor,
        action,
        target: entry.channel()?.1.to_string(),
        detail,
    }))
}

impl Bot for Systembot {
    const NAME: &str = "systembot";
    const JOB: &str = "Records joins, parts, quits, nicks, topics and notices in the audit trail";
    type Memory = ();

    async fn observe(&self, (): &mut (), entry: &Entry, turn: &mut Turn) -> Outcome {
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
