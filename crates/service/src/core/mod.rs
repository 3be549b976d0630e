//! The engine and IRC as one state machine with no I/O, and the commit that they share.

#[cfg(feature = "fuzzing")]
pub mod fuzzing;
#[cfg(test)]
mod tests;

use std::time::Duration;

use wardroom_engine::identity::ConnId;
use wardroom_engine::ops::{Engine, Step, server};
use wardroom_engine::policy::Refusal;
use wardroom_engine::tx::Now;
use wardroom_ircd::{Input, Irc, Settings};
use wardroom_model::{Commit, Snapshot};

/// How often a store that has failed is tried again, when nothing else tries it.
const PROBE_INTERVAL: Duration = Duration::from_secs(2);

/// Hands over an operation's result once it is known whether that was stored.
type Reply = Box<dyn FnOnce(Result<(), Refusal>) + Send>;

pub(crate) struct Core {
    pub(crate) engine: Engine,
    pub(crate) irc: Irc,
    open_replies: Vec<Reply>,
    /// It has these while a commit is on its way to the store.
    sealed_replies: Option<Vec<Reply>>,
    /// It says why the last commit failed, until one succeeds.
    pub(crate) store_failure: Option<String>,
    next_probe: Duration,
}

impl Core {
    pub(crate) fn new(settings: Settings, snapshot: Snapshot, now: Now) -> Self {
        Self {
            engine: Engine::new(settings.rules(), snapshot, now),
            irc: Irc::new(settings, now),
            open_replies: Vec::new(),
            sealed_replies: None,
            store_failure: None,
            next_probe: Duration::ZERO,
        }
    }

    pub(crate) fn handle(&mut self, conn: ConnId, input: Input) {
        self.irc.handle(&mut self.engine, conn, input);
    }

    /// Runs an operation as one step. `reply` gets its result once that is safe to show.
    pub(crate) fn perform<T: Send + 'static>(
        &mut self,
        operation: impl FnOnce(&mut Step) -> Result<T, Refusal>,
        reply: impl FnOnce(Result<T, Refusal>) + Send + 'static,
    ) {
        match self.irc.perform(&mut self.engine, operation) {
            (result, true) => self.after_commit(Box::new(|stored| reply(stored.and(result)))),
            (result, false) => reply(result),
        }
    }

    /// Replies once all that has happened so far is stored.
    pub(crate) fn after_commit(&mut self, reply: Reply) {
        self.open_replies.push(reply);
    }

    pub(crate) fn tick(&mut self) {
        self.irc.tick(&mut self.engine);
        let can_write = self.store_failure.is_none();
        let is_probe_due = !can_write
            && self.sealed_replies.is_none()
            && self.engine.tx().now().uptime >= self.next_probe;
        _ = self.irc.perform(&mut self.engine, |step| {
            server::tick(step, can_write);
            if is_probe_due {
                server::probe(step);
            }
            Ok(())
        });
    }

    pub(crate) fn shut_down(&mut self) {
        self.irc.shut_down(&mut self.engine);
    }

    /// Gives what to store next. Until [`Self::finish_commit`] there is no other commit, and
    /// later writes gather into one.
    pub(crate) fn next_commit(&mut self) -> Option<Commit> {
        if self.sealed_replies.is_some() {
            return None;
        }
        self.irc.seal();
        self.sealed_replies = Some(std::mem::take(&mut self.open_replies));
        let commit = self.engine.seal();
        if commit.is_none() {
            self.settle();
        }
        commit
    }

    /// After a failure it returns to what is stored, and tells all whose requests are lost.
    pub(crate) fn finish_commit(&mut self, result: Result<(), String>) {
        self.store_failure = result.err();
        let Some(cause) = &self.store_failure else { return self.settle() };
        let refusal = Refusal::StoreFailed(cause.clone());
        self.next_probe = self.engine.tx().now().uptime + PROBE_INTERVAL;
        self.engine.abandon();
        self.irc.abandon(&mut self.engine, &refusal);
        let replies = self.sealed_replies.take().into_iter().flatten();
        replies.chain(self.open_replies.drain(..)).for_each(|reply| reply(Err(refusal.clone())));
    }

    fn settle(&mut self) {
        self.engine.settle();
        self.irc.settle();
        self.sealed_replies.take().into_iter().flatten().for_each(|reply| reply(Ok(())));
    }

    pub(crate) fn has_room(&self) -> bool {
        self.irc.has_room(&self.engine)
    }

    pub(crate) fn can_resume(&self) -> bool {
        self.irc.can_resume(&self.engine)
    }

    pub(crate) fn resume(&mut self) {
        self.irc.resume(&mut self.engine);
    }

    /// Panics unless every index agrees with what it indexes.
    #[cfg(any(test, feature = "fuzzing"))]
    fn check_invariants(&self) {
        self.engine.check_invariants();
        self.irc.check_invariants(&self.engine);
    }
}
