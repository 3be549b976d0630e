//! The core's one owner: feeds it, runs its commits and jobs, and carries out its output.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, OptionFuture};
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinSet;
use tokio::time::{MissedTickBehavior, sleep_until};
use wardroom_store::{Commit, Proof, Snapshot, StoreError, Writer};

use super::{Answer, Hub, MAX_WAITING_REQUESTS, Request};
use crate::core::{ConnId, Core, Input, Job, JobResult, Now, Output, Settings, Ticket};
use crate::net::{self, Outboxes};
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
    /// Until when output may gather.
    flush_by: Option<Instant>,
    answers: HashMap<Ticket, Answer>,
    last_ticket: Ticket,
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
    let (started, (outboxes, mut drained)) = (Instant::now(), Outboxes::new());
    let mut driver = Driver {
        core: Core::new(settings, snapshot, now(started)),
        hub,
        started,
        outboxes,
        writer: Some(writer),
        committing: None,
        flush_by: None,
        answers: HashMap::new(),
        last_ticket: Ticket(0),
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
            _ = ticks.tick() => driver.input(Input::Tick),
            Some(drained) = drained.recv() => driver.outboxes.take_back(drained),
            _ = inbound.recv_many(&mut requests, MAX_WAITING_REQUESTS), if takes_input => {
                requests.drain(..).for_each(|request| driver.serve(request));
            }
            () = tokio::task::yield_now(), if driver.core.can_resume() => driver.input(Input::Resume),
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
    fn input(&mut self, input: Input) {
        self.core.handle(input, now(self.started));
    }

    fn serve(&mut self, request: Request) {
        match request {
            _ if self.stopping => {}
            Request::Accepted(net::Accepted { peer, reader, writer }) => {
                let conn = self.outboxes.open(reader, writer, self.hub.requests.clone());
                self.input(Input::Connected(conn, peer));
            }
            Request::Input(input) => {
                self.stopping = matches!(input, Input::Shutdown);
                self.input(input);
            }
            Request::Perform(perform) => {
                self.last_ticket.0 += 1;
                let answer = perform(&mut self.core, self.last_ticket, now(self.started));
                self.answers.insert(self.last_ticket, answer);
            }
        }
    }

    fn finish_commit(&mut self, writer: Writer, commit: Commit, result: Result<(), StoreError>) {
        (self.writer, self.committing) = (Some(writer), None);
        match result {
            Ok(()) => {
                self.hub.feed.publish(commit);
                self.input(Input::Committed);
            }
            // Nobody can be told whether it was stored. Clients find out by retrying with their keys.
            Err(StoreError::LockLost) => self.stopping = true,
            Err(error) => {
                tracing::error!("cannot write to the database: {error}");
                self.input(Input::CommitFailed(error.to_string()));
            }
        }
    }

    /// Does all that the core has asked for. Doing so may give it more to ask.
    fn carry_out(&mut self) {
        loop {
            let jobs = self.core.take_jobs();
            if !jobs.is_empty() {
                jobs.into_iter().for_each(|(conn, job)| self.start_job(conn, job));
                continue;
            }
            self.start_commit();
            for output in self.core.take_outputs() {
                self.deliver(output);
            }
            if self.committing.is_some() && self.outboxes.has_unwritten() {
                let now = Instant::now();
                if now < *self.flush_by.get_or_insert(now + GATHERING) {
                    return;
                }
            }
            self.flush_by = None;
            let mut broken = Vec::new();
            self.outboxes.flush(|input| broken.push(input));
            if broken.is_empty() {
                return;
            }
            broken.into_iter().for_each(|input| self.input(input));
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

    fn deliver(&mut self, output: Output) {
        match output {
            Output::Send(conn, wire) => self.outboxes.push(conn, wire),
            Output::Fanout { to, except, wire } => {
                for &conn in to.iter().filter(|conn| Some(**conn) != except) {
                    self.outboxes.push(conn, wire.clone());
                }
            }
            Output::Close(conn) => self.outboxes.close(conn),
            Output::Settled(ticket, stored) => {
                if let Some(answer) = self.answers.remove(&ticket) {
                    answer(stored);
                }
            }
        }
    }

    fn start_job(&mut self, conn: ConnId, job: Job) {
        let (hub, turns) = (self.hub.clone(), self.password_checks.clone());
        let work = match job {
            Job::CheckPassword(attempt, password) => {
                let is_slow = matches!(attempt.proof, Proof::Password(_));
                let check = move || {
                    let correct = secrets::verify(&attempt.proof, &password);
                    JobResult::PasswordChecked(attempt, correct)
                };
                if !is_slow {
                    return self.input(Input::JobDone(conn, check().into()));
                }
                async move {
                    let _turn = turns.acquire().await;
                    tokio::task::spawn_blocking(check).await.ok()
                }
                .boxed()
            }
            Job::Read(purpose, lookups) => {
                async move { Some(JobResult::Read(purpose, hub.look_up(lookups).await)) }.boxed()
            }
            Job::PostOnce(key, post) => async move {
                Some(JobResult::Posted(
                    hub.post_once(Some(key), *post).await.map(|message| message.msgid),
                ))
            }
            .boxed(),
        };
        let requests = self.hub.requests.clone();
        tokio::spawn(async move {
            let done = work.await.map_or(Input::Broken(conn, "Internal error"), |result| {
                Input::JobDone(conn, result.into())
            });
            _ = requests.send(Request::Input(done)).await;
        });
    }
}
