//! The agent reading its own inbox. What it takes that way is not handed to it again.

use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use wardroom_proto::api::InboxItem;
use wardroom_proto::{MsgId, Receipt, ReceiptState, Seq};

use super::Session;

/// How long a reader has to take what it was shown, before that is handed on after all.
const TIME_TO_TAKE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Readers {
    waiting: Vec<(Seq, oneshot::Sender<Vec<InboxItem>>)>,
    shown_at: Option<Instant>,
}

impl Readers {
    pub(super) fn may_be_taking(&self) -> bool {
        self.shown_at.is_some_and(|time| time.elapsed() < TIME_TO_TAKE)
    }
}

impl Session {
    pub(super) fn on_read(
        &mut self,
        after: Seq,
        waits: bool,
        reply: oneshot::Sender<Vec<InboxItem>>,
    ) {
        // A pause keeps messages from the model, by this way too.
        let unsent = self.letters.unsent().filter(|_| !self.is_paused);
        let items: Vec<_> = unsent
            .filter_map(|letter| letter.item.clone())
            .filter(|item| item.message.seq > after)
            .collect();
        if !items.is_empty() {
            self.readers.shown_at = Some(Instant::now());
        } else if waits {
            return self.readers.waiting.push((after, reply));
        }
        _ = reply.send(items);
    }

    pub(super) fn serve_readers(&mut self) {
        for (after, reply) in std::mem::take(&mut self.readers.waiting) {
            if !reply.is_closed() {
                self.on_read(after, true, reply);
            }
        }
    }

    pub(super) fn on_took(&mut self, message: MsgId, receipt: Receipt) {
        if receipt.state == ReceiptState::Queued {
            return;
        }
        if let Some(letter) = self.letters.take_unsent(message) {
            self.uplink.set_receipt(message, receipt);
            self.mirror.also_answering(letter.origin);
        }
    }
}
