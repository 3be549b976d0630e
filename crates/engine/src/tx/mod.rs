//! The writes that are not stored yet: log entries, changes to tables, and how to undo them.
//!
//! There are at most two batches. One is sealed and on its way to the store, and the open one
//! gathers what happens meanwhile. A busy server therefore makes large commits, and a quiet one
//! waits for no timer.

mod table;

use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use wardroom_model::{Actor, Affected, Body, Change, Commit, Entry, NewAuditEntry, Parties};
use wardroom_proto::audit::Action;
use wardroom_proto::{ChannelName, Event, EventKind, MsgId, Nick, Seq, Timestamp};

pub(crate) use self::table::{Journal, PlainRow, PlainTable, Put, Rows, Table, replace_in};

/// What a change is taken to weigh.
const CHANGE_BYTES: usize = 128;

#[derive(Debug, Clone, Copy)]
pub struct Now {
    pub wall: Timestamp,
    /// Timeouts use this, so that setting the clock or a laptop's sleep ends nobody's session.
    pub uptime: Duration,
}

/// Numbers the puts of all tables in the order in which they happened.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PutNumber(u64);

/// A place in the open batch that the engine can return to.
#[derive(Debug, Clone, Copy)]
pub struct Savepoint {
    last_put: PutNumber,
    entries: usize,
    changes: usize,
}

pub struct Tx {
    now: Now,
    last_entry: MsgId,
    open: Commit,
    open_bytes: usize,
    last_put: PutNumber,
    last_sealed_put: PutNumber,
    /// No put up to this one can be undone any more.
    last_settled_put: PutNumber,
}

impl Tx {
    pub(crate) fn new(last_entry: MsgId, now: Now) -> Self {
        Self {
            now,
            last_entry,
            open: Commit::default(),
            open_bytes: 0,
            last_put: PutNumber::default(),
            last_sealed_put: PutNumber::default(),
            last_settled_put: PutNumber::default(),
        }
    }

    pub fn now(&self) -> Now {
        self.now
    }

    pub(crate) fn set_time(&mut self, now: Now) {
        self.now = now;
    }

    pub fn next_seq(&self) -> Seq {
        Seq(self.last_entry.seq().0 + 1)
    }

    /// Gives the next entry its id. Its time is later than the last one's even if the clock is not.
    pub(crate) fn next_msgid(&mut self) -> MsgId {
        let earliest = Timestamp::from_micros(self.last_entry.at().as_micros() + 1);
        self.last_entry = MsgId::new(self.next_seq(), self.now.wall.max(earliest));
        self.last_entry
    }

    pub(crate) fn append(&mut self, entry: Arc<Entry>) {
        self.open_bytes += entry.weight();
        self.open.entries.push(entry);
    }

    pub(crate) fn log_event(
        &mut self,
        parties: Parties,
        channel: Option<ChannelName>,
        nick: Nick,
        kind: EventKind,
    ) -> MsgId {
        let msgid = self.next_msgid();
        let event = Event { seq: msgid.seq(), msgid, at: msgid.at(), channel, nick, kind };
        self.append(Arc::new(Entry { parties, body: Body::Event(event) }));
        msgid
    }

    /// Writes something that the engine does not keep in memory. The rest goes through a [`Table`].
    pub(crate) fn write(&mut self, change: Change) {
        self.open_bytes += CHANGE_BYTES;
        self.open.changes.push(change);
    }

    /// The entry is stored with the change that it records, or not at all.
    pub(crate) fn audit(
        &mut self,
        actor: Actor,
        action: Action,
        target: impl Display,
        detail: impl Display,
    ) {
        self.write(Change::Audit(NewAuditEntry {
            at: self.now.wall,
            actor: actor.into(),
            action,
            target: target.to_string(),
            detail: detail.to_string(),
        }));
    }

    fn note_access(&mut self, affected: Option<Affected>) {
        if affected.is_some() && self.open.access.last() != affected.as_ref() {
            self.open.access.extend(affected);
        }
    }

    pub fn open_bytes(&self) -> usize {
        self.open_bytes
    }

    pub fn savepoint(&self) -> Savepoint {
        let Commit { entries, changes, .. } = &self.open;
        Savepoint { last_put: self.last_put, entries: entries.len(), changes: changes.len() }
    }

    /// Whether the work since `start` wrote something, or may have read a put that is not stored.
    pub fn depends_on_store(&self, start: Savepoint) -> bool {
        self.last_put > self.last_settled_put
            || self.open.entries.len() > start.entries
            || self.open.changes.len() > start.changes
    }

    /// Drops the writes since `start`, and gives the last put that the tables keep.
    pub(crate) fn return_to(&mut self, start: Savepoint) -> PutNumber {
        self.open.entries.truncate(start.entries);
        self.open.changes.truncate(start.changes);
        start.last_put
    }

    /// Closes the open batch. It gives no commit if there is nothing to store.
    pub(crate) fn seal(&mut self) -> Option<Commit> {
        self.last_sealed_put = self.last_put;
        self.open_bytes = 0;
        (!self.open.is_empty()).then(|| std::mem::take(&mut self.open))
    }

    /// Makes the sealed batch final, and gives its last put if it has any.
    pub(crate) fn settle(&mut self) -> Option<PutNumber> {
        let before = std::mem::replace(&mut self.last_settled_put, self.last_sealed_put);
        (before < self.last_settled_put).then_some(self.last_settled_put)
    }

    /// Drops both batches, since the open one builds on the sealed one. Gives the last put that
    /// the tables keep.
    pub(crate) fn abandon(&mut self) -> PutNumber {
        let kept = self.last_settled_put;
        *self = Self::new(self.last_entry, self.now);
        kept
    }
}
