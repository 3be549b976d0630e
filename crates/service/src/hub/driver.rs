//! The core's one owner: feeds it, runs its commits and jobs, and carries out its output.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, OptionFuture};
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinSet;
use tokio::time::{MissedTickBehavior, sleep_until};
use wardroom_engine::identity::ConnId;
use wardroom_engine::tx::Now;
use wardroom_ircd::net::Outboxes;
use wardroom_ircd::{Input, Job, JobResult, Settings};
use wardroom_model::{Affected, Commit, Snapshot};
use wardroom_store::{StoreError, Writer};

use super::{Hub, MAX_WAITING_REQUESTS, Request};
use crate::core::Core;
use crate::secrets;

const TICK: Duration = Duration::from_secs(1);

/// A read from a database that has gone silent never ends.
const TIME_TO_CLOSE: Duration = Duration::from_secs(5);
/// While commits follow one another, output gathers for this long, since a write costs much the
/// same for many lines as for one. A quiet server never waits.
const GATHERING: Duration = Duration::from_millis(1);
/// More would let a flood of logins take every processor.
const MAX_PARALLEL_PASSWORD_CHECKS: usize = 1;

type Committing = BoxFuture<'static, (Writer, Commit, Result<(), StoreError>)>;

struct Driver {
    core: Core,
    hub: Hub,
    started: Instant,
    outboxes: Outboxes,
    /// The writer is here or in `committing`.
    writer: Option<Writer>,
    committing: Option<Committing>,
    /// Output may gather until then.
    flush_by: Option<Instant>,
    password_checks: Arc<Semaphore>,
    stopping: bool,
}

pub(super) async fn run(
    hub: Hub,
    mut inbound: mpsc::Receiver<Request>,
    accepting: JoinSet<()>,
    writer: Writer,
    settings: Settings,
    snapshot: Snapshot,
) {
    let started = Instant::now();
    let (outboxes, mut drained) = Outboxes::new();
    let mut driver = Driver {
        core: Core::new(settings, snapshot, now(started)),
        hub,
        started,
        outboxes,
        writer: Some(writer),
        committing: None,
        flush_by: None,
        password_checks: Arc::new(Semaphore::new(MAX_PARALLEL_PASSWORD_CHECKS)),
        stopping: false,
    };
    let mut ticks = tokio::time::interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut requests = Vec::new();
    while !(driver.stopping && driver.committing.is_none()) {
        let flush_due = OptionFuture::from(driver.flush_by.map(|time| sleep_until(time.into())));
        let takes_input = driver.core.has_room() && !driver.stopping;
        tokio::select! {
            biased;
            Some((writer, commit, result)) = OptionFuture::from(driver.committing.as_mut()) => {
                driver.finish_commit(writer, commit, result);
            }
            Some(()) = flush_due => {}
            _ = ticks.tick() => driver.core().tick(),
            Some(drained) = drained.recv() => driver.outboxes.take_back(drained),
            _ = inbound.recv_many(&mut requests, MAX_WAITING_REQUESTS), if takes_input => {
                requests.drain(..).for_each(|request| driver.serve(request));
            }
            () = tokio::task::yield_now(), if driver.core.can_resume() => driver.core().resume(),
        }
        driver.carry_out();
    }

    drop(accepting);
    drop(inbound);
    driver.outboxes.closed().await;
    _ = tokio::time::timeout(TIME_TO_CLOSE, driver.hub.store.close()).await;
    if let Some(writer) = driver.writer
        && let Err(error) = writer.close().await
    {
        tracing::error!("cannot close the database: {error}");
    }
}

fn now(started: Instant) -> Now {
    Now { wall: SystemTime::now().into(), uptime: started.elapsed() }
}

impl Driver {
    /// Gives the core, with its clock set.
    fn core(&mut self) -> &mut Core {
        self.core.engine.set_time(now(self.started));
        &mut self.core
    }

    fn serve(&mut self, request: Request) {
        match request {
            _ if self.stopping => {}
            Request::Accepted(accepted) => {
                let (conn, input) = self.outboxes.open(accepted, self.hub.requests.clone());
                self.core().handle(conn, input);
            }
            Request::Input(conn, input) => self.core().handle(conn, input),
            Request::Run(work) => work(self.core()),
            Request::Shutdown => {
                self.stopping = true;
                self.core().shut_down();
            }
        }
    }

    fn finish_commit(&mut self, writer: Writer, commit: Commit, result: Result<(), StoreError>) {
        self.writer = Some(writer);
        self.committing = None;
        match result {
            Ok(()) => {
                self.hub.feed.publish(commit);
                self.core().finish_commit(Ok(()));
            }
            // Nobody can be told whether it was stored. Clients find out by retrying with their keys.
            Err(StoreError::LockLost) => self.stopping = true,
            Err(error) => {
                tracing::error!("cannot write to the database: {error}");
                self.core().finish_commit(Err(error.to_string()));
                // Whoever has left a channel by disconnecting stays out, stored or not.
                self.hub.feed.note_access_change(Affected::Everyone);
            }
        }
    }

    /// Does all that the core has asked for. Doing so may give it more to ask.
    fn carry_out(&mut self) {
        loop {
            let jobs = self.core.irc.take_jobs();
            if !jobs.is_empty() {
                jobs.into_iter().for_each(|(conn, job)| self.start_job(conn, job));
                continue;
            }
            self.start_commit();
            for output in self.core.irc.take_outputs() {
                self.outboxes.deliver(output);
            }
            if self.committing.is_some() && self.outboxes.has_unwritten() {
                let now = Instant::now();
                if now < *self.flush_by.get_or_insert(now + GATHERING) {
                    return;
                }
            }
            self.flush_by = None;
            let mut broken = Vec::new();
            self.outboxes.flush(|conn, input| broken.push((conn, input)));
            if broken.is_empty() {
                return;
            }
            broken.into_iter().for_each(|(conn, input)| self.core().handle(conn, input));
        }
    }

    fn start_commit(&mut self) {
        if let Some(commit) = self.core.next_commit()
            && let Some(mut writer) = self.writer.take()
        {
            let committing = async move {
                let result = writer.commit(&commit).await;
                (writer, commit, result)
            };
            self.committing = Some(committing.boxed());
        }
    }

    fn start_job(&mut self, conn: ConnId, job: Job) {
        let hub = self.hub.clone();
        let work = match job {
            Job::CheckPassword(check, password) => {
                let is_slow = check.challenge.is_guessable();
                let verify = move || {
                    let is_correct = secrets::verify(&check.challenge.proof, &password);
                    JobResult::PasswordChecked { check, is_correct }
                };
                if !is_slow {
                    return self.core().handle(conn, Input::JobDone(verify().into()));
                }
                let turns = self.password_checks.clone();
                async move {
                    let _turn = turns.acquire().await;
                    tokio::task::spawn_blocking(verify).await.ok()
                }
                .boxed()
            }
            Job::Read(purpose, lookups) => async move {
                Some(JobResult::Read(purpose, hub.look_up_once_stored(lookups).await))
            }
            .boxed(),
            Job::PostOnce(key, post) => async move {
                let posted = hub.post_once(Some(key), |step| post.apply(step)).await;
                Some(JobResult::Posted(posted.map(|message| message.msgid)))
            }
            .boxed(),
        };
        let requests = self.hub.requests.clone();
        tokio::spawn(async move {
            let done = work.await.map(|result| Input::JobDone(result.into()));
            let input = done.unwrap_or(Input::Broken("Internal error"));
            _ = requests.send(Request::Input(conn, input)).await;
        });
    }
}
