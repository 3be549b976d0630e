//! What a command works with, and how it runs as one step.

use std::panic::{AssertUnwindSafe, catch_unwind};

use wardroom_engine::ops::{self, Engine, State, Step};
use wardroom_engine::policy::Refusal;

use crate::irc::Irc;
use crate::outputs::Fallback;

pub(crate) const INTERNAL_ERROR: &str = "the server failed at this request; see its log";

/// IRC beside the engine. Commands have the whole [`Engine`]. What only shows things works with
/// its [`State`] too, which is all there is in the middle of an operation.
pub(crate) struct Context<'a, E = &'a mut Engine> {
    pub(crate) irc: &'a mut Irc,
    pub(crate) engine: E,
}

impl<E: AsRef<State>> Context<'_, E> {
    pub(crate) fn state(&self) -> &State {
        self.engine.as_ref()
    }
}

impl Context<'_> {
    /// Gives what the engine's operations take. Their news comes back to IRC.
    pub(crate) fn step(&mut self) -> Step<'_> {
        self.engine.step(self.irc)
    }

    /// Runs `work` as one unit, and tells whether that depends on a commit. If it panics or
    /// that commit fails, its changes are undone and its output is replaced by `fallback`.
    pub(crate) fn run_step<T>(
        &mut self,
        fallback: Option<Fallback>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (Result<T, Refusal>, bool) {
        let savepoint = self.engine.tx().savepoint();
        let first_output = self.irc.outputs.position();
        let result = self.undo_on_panic(work);
        match (&result, fallback) {
            (Err(refusal), Some(Fallback::Refuse(conn, verb))) => self.refuse(conn, verb, refusal),
            (Err(_), Some(Fallback::Disconnect(conn))) => self.disconnect(conn, INTERNAL_ERROR),
            _ => {}
        }
        let depends_on_store = result.is_ok() && self.engine.tx().depends_on_store(savepoint);
        if depends_on_store {
            self.irc.outputs.guard(first_output, fallback);
        }
        _ = self.undo_on_panic(|cx| ops::presence::carry_out_evictions(&mut cx.step()));
        (result, depends_on_store)
    }

    /// The panic's own message has gone to the log by the time that this returns.
    pub(crate) fn undo_on_panic<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> T,
    ) -> Result<T, Refusal> {
        let savepoint = self.engine.tx().savepoint();
        let first_output = self.irc.outputs.position();
        // Every table is whole between two puts, and every put can be undone.
        catch_unwind(AssertUnwindSafe(|| work(self))).map_err(|_| {
            self.irc.panics += 1;
            self.engine.return_to(savepoint);
            self.irc.outputs.return_to(first_output);
            if let Some(capture) = &mut self.irc.capture {
                capture.lines.clear();
            }
            Refusal::Internal(INTERNAL_ERROR.into())
        })
    }
}
