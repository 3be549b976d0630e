//! The engine as its owner drives it: steps go in, and commits come out.

use std::ops::Deref;

use wardroom_model::{Commit, Snapshot};
use wardroom_proto::MsgId;

use super::{News, Observer, State};
use crate::tx::{Now, PutNumber, Savepoint, Tx};

/// The settings that the engine's rules depend on.
#[derive(Debug, Clone, Copy)]
pub struct Rules {
    /// Whether guests may connect and nicks may change.
    pub is_open: bool,
    /// Each sender may post this often, and 0 is no limit.
    pub messages_per_second: u32,
}

/// It is read through `Deref`, and changed only in a [`Step`].
pub struct Engine {
    state: State,
    tx: Tx,
}

impl Engine {
    pub fn new(rules: Rules, snapshot: Snapshot, now: Now) -> Self {
        let tx = Tx::new(MsgId::new(snapshot.last_seq, snapshot.last_at), now);
        Self { state: State::load(rules, snapshot, now), tx }
    }

    pub fn tx(&self) -> &Tx {
        &self.tx
    }

    pub fn set_time(&mut self, now: Now) {
        self.tx.set_time(now);
    }

    pub fn step<'a>(&'a mut self, observer: &'a mut dyn Observer) -> Step<'a> {
        Step { state: &mut self.state, tx: &mut self.tx, observer }
    }

    /// Closes the open batch, and gives what of it is to be stored. Call [`Self::settle`] or
    /// [`Self::abandon`] before the next.
    pub fn seal(&mut self) -> Option<Commit> {
        self.tx.seal()
    }

    /// Makes the sealed batch final, once it is stored.
    pub fn settle(&mut self) {
        if let Some(settled) = self.tx.settle() {
            self.state.journals().for_each(|journal| journal.forget_through(settled));
        }
    }

    /// Returns to what is stored, because the sealed batch could not be.
    pub fn abandon(&mut self) {
        self.state.undo_after(self.tx.abandon());
    }

    /// Undoes a step that could not finish.
    pub fn return_to(&mut self, start: Savepoint) {
        self.state.undo_after(self.tx.return_to(start));
    }
}

impl State {
    pub(super) fn undo_after(&mut self, kept: PutNumber) {
        self.journals().for_each(|journal| journal.undo_after(kept));
        self.presence.recover_from_undo();
    }
}

/// What an operation works on. It reads the [`State`] through `Deref`.
pub struct Step<'a> {
    pub(super) state: &'a mut State,
    pub(super) tx: &'a mut Tx,
    pub(super) observer: &'a mut dyn Observer,
}

impl Step<'_> {
    pub fn now(&self) -> Now {
        self.tx.now()
    }

    pub(super) fn tell(&mut self, news: News<'_>) {
        self.observer.observe(self.state, news);
    }
}

impl Deref for Step<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        self.state
    }
}

impl Deref for Engine {
    type Target = State;

    fn deref(&self) -> &State {
        &self.state
    }
}

impl AsRef<State> for Engine {
    fn as_ref(&self) -> &State {
        self
    }
}

impl AsRef<State> for State {
    fn as_ref(&self) -> &State {
        self
    }
}
