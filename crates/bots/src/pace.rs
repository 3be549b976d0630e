//! Keeping track of how often someone does something.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_proto::envelope::Envelope;
use wardroom_proto::{Message, Role, Timestamp};
use wardroom_service::ops::Person;
use wardroom_store::Entry;

/// When each key may next do something.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Cooldowns(BTreeMap<String, Timestamp>);

impl Cooldowns {
    /// Starts one, or tells how many seconds are left of the last.
    pub(crate) fn begin(
        &mut self,
        key: String,
        now: Timestamp,
        length: Duration,
    ) -> Result<(), i64> {
        self.0.retain(|_, end| *end > now);
        match self.0.get(&key) {
            Some(end) => Err(((end.as_micros() - now.as_micros()) / 1_000_000) + 1),
            None => {
                self.0.insert(key, now + length);
                Ok(())
            }
        }
    }
}

/// Someone, by account if they have one, so that a new nick changes nothing.
pub(crate) fn key_of(person: &Person) -> String {
    person.account.map_or_else(|| person.nick.as_str().to_ascii_lowercase(), |id| id.0.to_string())
}

/// An entry's author, in its channel.
pub(crate) fn key_in_channel(entry: &Entry) -> String {
    key_at(entry, &crate::bot::author(entry))
}

/// Someone, in an entry's channel.
pub(crate) fn key_at(entry: &Entry, person: &Person) -> String {
    format!("{} {}", entry.parties.channel.unwrap_or_default().0, key_of(person))
}

/// A channel's message, from someone whom the bots moderate.
pub(crate) fn moderated(entry: &Entry) -> Option<&Message> {
    entry.message().filter(|message| {
        message.channel.is_some() && !matches!(message.role, Role::Operator | Role::Bot)
    })
}

/// Whether it is from a relay's mirror. A guest on IRC has no relay.
pub(crate) fn is_mirrored(message: &Message) -> bool {
    message.is_mirrored() && (message.role != Role::Guest || message.via.is_some())
}

pub(crate) fn is_malformed(message: &Message) -> bool {
    !is_mirrored(message)
        && Envelope::parse(&message.text).is_some_and(|envelope| envelope.is_err())
}
