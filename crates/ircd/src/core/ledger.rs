//! Holds output back until the writes before it are stored.
//!
//! There are at most two batches: one being committed, and one that gathers what happens
//! meanwhile. A busy server therefore makes large commits and a quiet one waits for no timer.

use std::ops::Range;
use std::sync::Arc;

use wardroom_proto::{MsgId, Seq, Timestamp};
use wardroom_store::{Change, Commit, Entry};

use super::state::Undo;
use super::{ConnId, Output, Refusal, Ticket};

/// The core takes no more input once a batch weighs this much.
const MAX_BATCH_BYTES: usize = 1024 * 1024;

/// What a row or an output is taken to weigh besides its text.
const ITEM_BYTES: usize = 128;

/// What a connection gets in place of a step's output if the step cannot be stored.
#[derive(Debug, Clone, Copy)]
pub(super) enum Fallback {
    /// An error about this command.
    Refuse(ConnId, &'static str),
    Disconnect(ConnId),
}

/// Where a step began.
pub(super) struct Mark {
    outputs: usize,
    writes: usize,
}

/// Outputs that must not be shown if the batch fails.
struct Guard {
    outputs: Range<usize>,
    fallback: Option<Fallback>,
}

#[derive(Default)]
struct Batch {
    commit: Commit,
    undo: Vec<Undo>,
    outputs: Vec<Output>,
    guards: Vec<Guard>,
    bytes: usize,
}

pub(super) struct Ledger {
    last: MsgId,
    committing: Option<Batch>,
    open: Batch,
    released: Vec<Output>,
}

impl Ledger {
    pub(super) fn new(last_seq: Seq, last_at: Timestamp) -> Self {
        let last = MsgId::new(last_seq, last_at);
        Self { last, committing: None, open: Batch::default(), released: Vec::new() }
    }

    pub(super) fn next_seq(&self) -> Seq {
        Seq(self.last.seq().0 + 1)
    }

    /// The id of the next entry. Its time is later than the last one's even if the clock is not.
    pub(super) fn stamp(&mut self, wall: Timestamp) -> MsgId {
        let at = wall.max(Timestamp::from_micros(self.last.at().as_micros() + 1));
        self.last = MsgId::new(self.next_seq(), at);
        self.last
    }

    pub(super) fn append(&mut self, entry: Arc<Entry>) {
        self.open.bytes += entry.weight();
        self.open.commit.entries.push(entry);
    }

    pub(super) fn write(&mut self, change: Change) {
        self.open.bytes += ITEM_BYTES;
        self.open.commit.changes.push(change);
    }

    pub(super) fn note_access_change(&mut self) {
        self.open.commit.access = vec![wardroom_store::Affected::Everyone];
    }

    pub(super) fn on_failure(&mut self, undo: Undo) {
        self.open.undo.push(undo);
    }

    pub(super) fn emit(&mut self, output: Output) {
        self.open.bytes += ITEM_BYTES;
        if let Output::Send(_, wire) | Output::Fanout { wire, .. } = &output {
            self.open.bytes += wire.len();
        }
        self.open.outputs.push(output);
    }

    pub(super) fn mark(&self) -> Mark {
        let Commit { entries, changes, .. } = &self.open.commit;
        Mark { outputs: self.open.outputs.len(), writes: entries.len() + changes.len() }
    }

    /// Guards the outputs since `start` if that step wrote, or may have read an unstored change.
    pub(super) fn guard(&mut self, start: Mark, fallback: Option<Fallback>) -> bool {
        let end = self.mark();
        let unstored_state = self.committing.iter().chain([&self.open]).any(|b| !b.undo.is_empty());
        let depends_on_store = end.writes > start.writes || unstored_state;
        if depends_on_store {
            self.open.guards.push(Guard { outputs: start.outputs..end.outputs, fallback });
        }
        depends_on_store
    }

    pub(super) fn settle(&mut self, ticket: Ticket, after_commit: bool) {
        let outputs = if after_commit { &mut self.open.outputs } else { &mut self.released };
        outputs.push(Output::Settled(ticket, Ok(())));
    }

    pub(super) fn next_commit(&mut self) -> Option<Commit> {
        if self.committing.is_some() {
            return None;
        }
        if self.open.commit.is_empty() {
            self.release_open();
            return None;
        }
        let batch = self.committing.insert(std::mem::take(&mut self.open));
        Some(std::mem::take(&mut batch.commit))
    }

    pub(super) fn committed(&mut self) {
        self.released.extend(self.committing.take().into_iter().flat_map(|batch| batch.outputs));
    }

    /// Releases a batch that holds no writes.
    pub(super) fn release_open(&mut self) {
        debug_assert!(self.committing.is_none() && self.open.commit.is_empty());
        self.released.append(&mut std::mem::take(&mut self.open).outputs);
    }

    /// Drops both batches, since the second builds on the first. Gives what to undo, oldest
    /// first, and in order the outputs that still hold and the fallbacks for those that do not.
    pub(super) fn abandon(
        &mut self,
        refusal: &Refusal,
    ) -> (Vec<Undo>, Vec<Result<Output, Fallback>>) {
        let (mut undo, mut salvage) = (Vec::new(), Vec::new());
        let keep = |output| match output {
            Output::Settled(ticket, _) => Ok(Output::Settled(ticket, Err(refusal.clone()))),
            other => Ok(other),
        };
        for batch in self.committing.take().into_iter().chain([std::mem::take(&mut self.open)]) {
            undo.extend(batch.undo);
            let (mut outputs, mut position) = (batch.outputs.into_iter(), 0);
            for guard in batch.guards {
                salvage.extend(outputs.by_ref().take(guard.outputs.start - position).map(keep));
                outputs.by_ref().take(guard.outputs.len()).for_each(drop);
                salvage.extend(guard.fallback.map(Err));
                position = guard.outputs.end;
            }
            salvage.extend(outputs.map(keep));
        }
        (undo, salvage)
    }

    pub(super) fn take_released(&mut self) -> Vec<Output> {
        std::mem::take(&mut self.released)
    }

    pub(super) fn is_full(&self) -> bool {
        self.open.bytes >= MAX_BATCH_BYTES
    }

    pub(super) fn is_idle(&self) -> bool {
        self.committing.is_none() && self.open.commit.is_empty()
    }
}
