//! auditbot: records chosen envelopes in the audit trail. Credential events are always there.

use wardroom_proto::audit::Action;
use wardroom_proto::envelope::Envelope;
use wardroom_store::Entry;

use crate::bot::{Bot, Outcome, Turn, excerpt};
use crate::settings::settings;
use crate::systembot::audit;

const MAX_FIELD_BYTES: usize = 100;

settings! {
    Auditbot {
        enabled: bool = true,
        /// Each may end in `*`.
        audit_types: Vec<String> = Vec::new(),
    }
}

impl Bot for Auditbot {
    const NAME: &str = "auditbot";
    const JOB: &str = "Records envelopes of chosen types in the audit trail";
    type Memory = ();

    async fn observe(&self, (): &mut (), entry: &Entry, turn: &mut Turn) -> Outcome {
        let Some(Ok(envelope)) = entry.message().and_then(|message| Envelope::parse(&message.text))
        else {
            return Ok(());
        };
        let names_it = |pattern: &String| {
            pattern
                .strip_suffix('*')
                .map_or(*pattern == envelope.kind, |start| envelope.kind.starts_with(start))
        };
        if self.audit_types.iter().any(names_it) {
            let [kind, id] =
                [&envelope.kind, &envelope.id].map(|field| excerpt(field, MAX_FIELD_BYTES));
            turn.moves.extend(audit(
                entry,
                Action::Envelope,
                format!("{kind} {id} {}", entry.msgid()),
            ));
        }
        Ok(())
    }
}
