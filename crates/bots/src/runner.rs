//! Running one bot: feeding it the log from its stored cursor, and starting it again if it fails.
//!
//! Each bot is polled on a thread of its own, so one that never yields holds up nobody.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;
use wardroom_proto::{Nick, Seq};
use wardroom_service::ops::{Act, Move};
use wardroom_service::{Followed, Follower};
use wardroom_store::Entry;

use crate::bot::{Answer, Bot, Context, Failure, Outcome, Question, Turn};

const PAGE: u32 = 500;
/// Under load, entries gather for this long between runs.
const BREATH: Duration = Duration::from_millis(20);
/// How long a cursor may go unstored when nothing has been done.
const CHECKPOINT_DELAY: Duration = Duration::from_secs(5);
const FIRST_RETRY: Duration = Duration::from_millis(500);
const SLOWEST_RETRY: Duration = Duration::from_secs(300);
const TIME_TO_STOP: Duration = Duration::from_secs(2);

#[derive(Clone, Default)]
pub(crate) struct Health {
    pub(crate) restarts: u32,
    pub(crate) last_error: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
struct Checkpoint<M> {
    cursor: Seq,
    memory: M,
}

/// What a supervisor sees of a run.
#[derive(Default)]
struct Pulse {
    is_busy: AtomicBool,
    steps: AtomicU64,
    /// The entry in hand, or 0.
    entry: AtomicU64,
}

pub(crate) struct Running {
    stop: CancellationToken,
    task: JoinHandle<()>,
    health: Arc<Mutex<Health>>,
}

/// All that stays the same from one run to the next.
struct Job<B> {
    bot: B,
    nick: Nick,
    /// The name of its checkpoint.
    key: String,
    context: Arc<Context>,
    health: Arc<Mutex<Health>>,
}

impl Running {
    /// With no checkpoint under `key`, it starts from now.
    pub(crate) async fn start<B: Bot>(
        bot: B,
        key: String,
        context: Arc<Context>,
    ) -> Result<Self, Failure> {
        let nick = B::NAME.parse().map_err(|error| Failure::Other(format!("{error}")))?;
        let (stop, health) = (CancellationToken::new(), Arc::<Mutex<Health>>::default());
        let job = Arc::new(Job { bot, nick, key, context, health: health.clone() });
        if job.context.hub.store().value(&job.key).await?.is_none() {
            let act = job.act(
                &Checkpoint { cursor: job.context.hub.head(), memory: Default::default() },
                Vec::new(),
            )?;
            job.context.hub.perform(act).await?;
        }
        Ok(Self { task: tokio::spawn(supervise(job, stop.clone())), stop, health })
    }

    pub(crate) fn health(&self) -> Health {
        self.health.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// It starts stopping at once, so that several can stop together.
    pub(crate) fn stop(self) -> impl Future<Output = ()> {
        self.stop.cancel();
        async { _ = self.task.await }
    }
}

async fn supervise<B: Bot>(job: Arc<Job<B>>, stop: CancellationToken) {
    let (mut wait, mut last_failed_at, mut poison) = (FIRST_RETRY, 0, Seq(0));
    loop {
        let (life, pulse, began) = (stop.child_token(), Arc::new(Pulse::default()), Instant::now());
        let mut ended = spawn(job.clone(), life.clone(), pulse.clone(), poison);
        let (failure, is_its_fault) = tokio::select! {
            outcome = &mut ended => match outcome {
                Ok(Ok(())) => return,
                Ok(Err(failure)) => (failure, false),
                Err(_) => (Failure::Other("it panicked".into()), true),
            },
            () = hangs(&pulse, B::PATIENCE) => (Failure::Other("it hung".into()), true),
            () = stop.cancelled() => { _ = timeout(TIME_TO_STOP, ended).await; return; }
        };
        life.cancel();
        let failed_at = pulse.entry.load(Relaxed);
        let is_again = std::mem::replace(&mut last_failed_at, failed_at) == failed_at;
        // An entry that brings it down twice is passed over.
        if is_again && is_its_fault {
            poison = Seq(failed_at);
        }
        let is_stuck = is_again && began.elapsed() < SLOWEST_RETRY;
        wait = if is_stuck { SLOWEST_RETRY.min(wait * 2) } else { FIRST_RETRY };
        tracing::warn!(bot = job.key, entry = failed_at, "starting it again: {failure}");
        job.note(|health| {
            *health =
                Health { restarts: health.restarts + 1, last_error: Some(failure.to_string()) }
        });
        let asked = if let Failure::Later(_, asked) = failure { asked } else { Duration::ZERO };
        if stop.run_until_cancelled(sleep(wait.max(asked))).await.is_none() {
            return;
        }
    }
}

fn spawn<B: Bot>(
    job: Arc<Job<B>>,
    life: CancellationToken,
    pulse: Arc<Pulse>,
    poison: Seq,
) -> oneshot::Receiver<Outcome> {
    let ((done, ended), runtime) = (oneshot::channel(), Handle::current());
    let run = move || _ = done.send(runtime.block_on(job.run(&life, &pulse, poison)));
    // If there can be no thread, the sender is dropped, as in a panic.
    _ = std::thread::Builder::new().name(B::NAME.into()).spawn(run);
    ended
}

async fn hangs(pulse: &Pulse, patience: Duration) {
    loop {
        let before = pulse.steps.load(Relaxed);
        sleep(patience).await;
        if pulse.is_busy.load(Relaxed) && pulse.steps.load(Relaxed) == before {
            return;
        }
    }
}

impl Pulse {
    /// Gives `None` if the run is ended meanwhile. What the step did is then not to be stored.
    async fn step<T>(
        &self,
        entry: Seq,
        life: &CancellationToken,
        work: impl Future<Output = T>,
    ) -> Option<T> {
        self.steps.fetch_add(1, Relaxed);
        self.entry.store(entry.0, Relaxed);
        self.is_busy.store(true, Relaxed);
        let outcome = life.run_until_cancelled(work).await;
        self.is_busy.store(false, Relaxed);
        outcome.filter(|_| !life.is_cancelled())
    }
}

impl<B: Bot> Job<B> {
    fn note(&self, change: impl FnOnce(&mut Health)) {
        change(&mut self.health.lock().unwrap_or_else(PoisonError::into_inner));
    }

    fn act(&self, state: &Checkpoint<B::Memory>, moves: Vec<Move>) -> Result<Act, Failure> {
        let state =
            serde_json::to_string(state).map_err(|error| Failure::Other(error.to_string()))?;
        Ok(Act { bot: self.nick.clone(), moves, checkpoint: (self.key.clone(), state) })
    }

    async fn commit(&self, state: &Checkpoint<B::Memory>, turn: &mut Turn) -> Outcome {
        turn.must_commit = false;
        self.context.hub.perform(self.act(state, std::mem::take(&mut turn.moves))?).await?;
        if let Some(trouble) = turn.trouble.take() {
            trouble.iter().for_each(|trouble| tracing::warn!(bot = self.key, "{trouble}"));
            self.note(|health| health.last_error = trouble);
        }
        Ok(())
    }

    /// Memory that another version wrote in another shape starts afresh.
    async fn load(&self) -> Result<Checkpoint<B::Memory>, Failure> {
        let stored = self.context.hub.store().value(&self.key).await?.unwrap_or_default();
        let stored = serde_json::from_str::<Checkpoint<serde_json::Value>>(&stored).ok();
        let Checkpoint { cursor, memory } =
            stored.unwrap_or(Checkpoint { cursor: self.context.hub.head(), memory: ().into() });
        Ok(Checkpoint { cursor, memory: serde_json::from_value(memory).unwrap_or_default() })
    }

    async fn run(&self, life: &CancellationToken, pulse: &Pulse, poison: Seq) -> Outcome {
        let (mut state, mut follower) = (self.load().await?, self.context.hub.follow());
        let mut turn = Turn {
            context: self.context.clone(),
            moves: Vec::new(),
            must_commit: false,
            trouble: None,
        };
        let mut store_by = None;
        loop {
            let (entries, end) = self.read(&follower, state.cursor).await?;
            for entry in
                entries.iter().map(|each| &*each.entry).filter(|entry| entry.seq() != poison)
            {
                let handling = self.handle(&mut state.memory, entry, &mut turn);
                let Some(outcome) = pulse.step(entry.seq(), life, handling).await else {
                    return Ok(());
                };
                state.cursor = outcome.map(|()| entry.seq())?;
                if turn.must_commit {
                    self.commit(&state, &mut turn).await?;
                }
            }
            state.cursor = end;
            let settling = self.bot.settle(&mut state.memory, &mut turn);
            let Some(wake) = pulse.step(Seq(0), life, settling).await else { return Ok(()) };
            let wake = wake?.map(|delay| Instant::now() + delay);
            if !turn.moves.is_empty()
                || turn.must_commit
                || store_by.is_some_and(|time| time <= Instant::now())
            {
                self.commit(&state, &mut turn).await?;
                store_by = None;
            } else if !entries.is_empty() {
                store_by.get_or_insert(Instant::now() + CHECKPOINT_DELAY);
            }
            let more = async {
                if entries.len() < PAGE as usize {
                    sleep(BREATH).await;
                }
                follower.wait_past(state.cursor).await;
            };
            let alarm = wake.into_iter().chain(store_by).min();
            tokio::select! {
                biased;
                () = life.cancelled() => return self.commit(&state, &mut turn).await,
                () = more => {}
                () = sleep_until(alarm.unwrap_or_else(Instant::now)), if alarm.is_some() => {}
            }
        }
    }

    /// The next entries, and the cursor after them.
    async fn read(
        &self,
        follower: &Follower,
        cursor: Seq,
    ) -> Result<(Vec<Arc<Followed>>, Seq), Failure> {
        let head = follower.head();
        let entries = match follower.recent_after(cursor, PAGE as usize) {
            Some(recent) => recent,
            None => self
                .context
                .hub
                .store()
                .entries_after(cursor, PAGE)
                .await?
                .into_iter()
                .map(Arc::new)
                .map(Followed::new)
                .collect(),
        };
        let end = entries.last().map_or(head.max(cursor), |last| last.entry.seq());
        Ok((entries, end))
    }

    async fn handle(&self, memory: &mut B::Memory, entry: &Entry, turn: &mut Turn) -> Outcome {
        self.bot.observe(memory, entry, turn).await?;
        let Some(question) = Question::to(&self.nick, entry).filter(|_| !B::USAGE.is_empty())
        else {
            return Ok(());
        };
        match self.bot.answer(memory, &question, turn).await? {
            Answer::Text(text) => turn.reply(&question, &text),
            Answer::Help => {
                turn.reply(&question, &format!("{}: {}. {}", B::NAME, B::JOB, B::USAGE))
            }
            Answer::InMoves => {}
        }
        turn.must_commit = true;
        Ok(())
    }
}

#[cfg(test)]
mod tests;
