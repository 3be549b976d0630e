//! The state machine. [`Input`]s and the time go in; commits, jobs and [`Output`]s come out.
//!
//! It does no I/O, reads no clock and draws no random number, and nothing that it emits depends
//! on a hash map's order, so the same inputs give the same bytes.

mod addressing;
mod approvals;
mod audit;
mod board;
mod briefing;
mod caps;
mod channel_replies;
mod commands;
mod connection;
mod credentials;
mod fanout;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
#[cfg(any(test, feature = "fuzzing"))]
mod invariants;
mod labels;
mod ledger;
mod limits;
mod logins;
mod masks;
mod membership;
mod numeric;
pub mod ops;
mod policy;
mod posting;
mod presence;
mod read_markers;
mod redaction;
mod refusal;
mod rendering;
mod sanctions;
mod state;
mod tasks;
#[cfg(test)]
mod tests;
mod visibility;

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use wardroom_proto::{MsgId, Secret, Seq, Timestamp};
use wardroom_store::{
    AccountId, Change, Commit, Conversation, Entry, Page, PostKey, SecretHash, Snapshot,
};

use self::commands::{KeyedPost, Monitors, Purpose};
use self::labels::Capture;
use self::ledger::{Fallback, Ledger};
use self::limits::{Spender, Throttle};
use self::logins::{Attempt, LoginLimits};
use self::ops::Operation;
pub use self::policy::{Authority, Reader};
use self::presence::Departed;
pub use self::refusal::Refusal;
use self::state::{State, UserId};

/// How often a store that has failed is tried again, when nothing else tries it.
const PROBE_INTERVAL: Duration = Duration::from_secs(2);

slotmap::new_key_type! {
    pub(crate) struct ConnId;
}

/// Matches an operation with its [`Output::Settled`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Ticket(pub(crate) u64);

#[derive(Debug, Clone)]
pub struct Settings {
    pub server_name: String,
    pub network_name: String,
    /// Whether guests may connect.
    pub open: bool,
    /// Whether a line that is not UTF-8 is refused, and not read as Latin-1.
    pub utf8_only: bool,
    /// What every connection must give with `PASS`.
    pub password: Option<Secret>,
    /// Posts a second for each sender; 0 is no limit.
    pub messages_per_second: u32,
    /// 0 is no limit.
    pub connections_per_ip: u32,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Now {
    pub(crate) wall: Timestamp,
    /// Timeouts use this, so that setting the clock or a laptop's sleep ends nobody's session.
    pub(crate) uptime: Duration,
}

#[derive(Debug, Clone)]
pub(crate) struct Peer {
    pub(crate) ip: IpAddr,
    /// The fingerprint of the certificate that it has proved to hold.
    pub(crate) certificate: Option<Box<str>>,
}

#[derive(Debug, Clone)]
pub(crate) enum Input {
    Connected(ConnId, Peer),
    Received(ConnId, Vec<u8>),
    /// The peer has stopped sending. What it sent before still counts.
    HungUp(ConnId),
    /// The connection cannot be written to.
    Broken(ConnId, &'static str),
    JobDone(ConnId, Box<JobResult>),
    Committed,
    CommitFailed(String),
    /// Goes on with input that was set aside; see [`Core::can_resume`].
    Resume,
    Tick,
    Shutdown,
}

/// Work that a connection waits for. Its later lines wait too.
pub(crate) enum Job {
    CheckPassword(Attempt, Secret),
    /// To be done once all that came before it is stored.
    Read(Purpose, Vec<Lookup>),
    PostOnce(PostKey, Box<KeyedPost>),
}

pub(crate) enum Lookup {
    Page(Conversation, Page),
    Entry(Seq),
}

#[derive(Debug, Clone)]
pub(crate) enum JobResult {
    PasswordChecked(Attempt, bool),
    Read(Purpose, Result<Vec<Entry>, Refusal>),
    Posted(Result<MsgId, Refusal>),
}

/// One or more encoded lines, shared by all who receive them.
pub(crate) type Wire = Arc<[u8]>;

/// An effect that is safe to show: all that caused it has been stored.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Output {
    Send(ConnId, Wire),
    Fanout { to: Arc<[ConnId]>, except: Option<ConnId>, wire: Wire },
    Close(ConnId),
    Settled(Ticket, Result<(), Refusal>),
}

pub struct Core {
    settings: Settings,
    started: Timestamp,
    now: Now,
    state: State,
    ledger: Ledger,
    throttle: Throttle<Spender>,
    /// For accounts with a limit of their own.
    own_throttle: Throttle<AccountId>,
    login_limits: LoginLimits,
    monitors: Monitors,
    /// For WHOWAS, oldest first.
    departed: VecDeque<Departed>,
    /// The response to the labelled command that is running.
    capture: Option<Capture>,
    last_batch: u64,
    key_uses_stored: Duration,
    /// The secrets of the keys in its data folder, which each start would restore.
    own_keys: Vec<SecretHash>,
    /// Since the start.
    posts: u64,
    jobs: Vec<(ConnId, Job)>,
    /// Connections whose input was set aside because too much output waits.
    stalled: Vec<ConnId>,
    /// Users to disconnect once the running step ends, since that cannot be undone with it.
    evictions: Vec<(UserId, String)>,
    /// When the last commit failed and why, until one succeeds.
    store_failure: Option<(Duration, String)>,
}

impl Core {
    pub(crate) fn new(settings: Settings, snapshot: Snapshot, now: Now) -> Self {
        Self {
            throttle: Throttle::default(),
            own_throttle: Throttle::default(),
            login_limits: LoginLimits::default(),
            key_uses_stored: Duration::ZERO,
            own_keys: Vec::new(),
            posts: 0,
            monitors: Monitors::default(),
            departed: VecDeque::new(),
            capture: None,
            last_batch: 0,
            settings,
            started: now.wall,
            now,
            ledger: Ledger::new(snapshot.last_seq, snapshot.last_at),
            state: State::new(snapshot),
            jobs: Vec::new(),
            stalled: Vec::new(),
            evictions: Vec::new(),
            store_failure: None,
        }
    }

    pub(crate) fn handle(&mut self, input: Input, now: Now) {
        self.now = now;
        match input {
            Input::Connected(conn, peer) => self.connect(conn, peer),
            Input::Received(conn, bytes) => self.receive(conn, bytes),
            Input::HungUp(conn) => self.hang_up(conn),
            Input::Broken(conn, reason) => self.disconnect(conn, reason),
            Input::JobDone(conn, result) => self.finish_job(conn, *result),
            Input::Committed => {
                self.store_failure = None;
                self.ledger.committed();
            }
            Input::CommitFailed(cause) => self.roll_back(cause),
            Input::Resume => {
                for conn in std::mem::take(&mut self.stalled) {
                    self.read_lines(conn);
                }
            }
            Input::Tick => self.tick(),
            Input::Shutdown => {
                self.store_key_uses();
                self.disconnect_all("Server shutting down");
            }
        }
    }

    /// Applies an operation. Its result may be shown once `ticket` is settled without an error.
    pub(crate) fn perform<O: Operation>(
        &mut self,
        operation: O,
        ticket: Ticket,
        now: Now,
    ) -> Result<O::Output, Refusal> {
        self.now = now;
        let (result, depends_on_store) = self.step(None, |core| operation.apply(core));
        self.ledger.settle(ticket, depends_on_store || O::WAITS_FOR_COMMIT);
        result
    }

    /// Runs `work` as one unit. If a commit that it depends on fails, its changes are undone
    /// and its output is replaced by `fallback`. Also tells whether it depends on one.
    fn step<T>(
        &mut self,
        fallback: Option<Fallback>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (T, bool) {
        let mark = self.ledger.mark();
        let result = work(self);
        let depends_on_store = self.ledger.guard(mark, fallback);
        for (user, reason) in std::mem::take(&mut self.evictions) {
            self.end_user(user, &reason);
        }
        (result, depends_on_store)
    }

    /// What to store next. Answer it with [`Input::Committed`] or [`Input::CommitFailed`];
    /// until then there is no other, and later writes gather into one.
    pub(crate) fn next_commit(&mut self) -> Option<Commit> {
        self.ledger.next_commit()
    }

    pub(crate) fn take_outputs(&mut self) -> Vec<Output> {
        self.ledger.take_released()
    }

    pub(crate) fn take_jobs(&mut self) -> Vec<(ConnId, Job)> {
        std::mem::take(&mut self.jobs)
    }

    /// Whether new input is welcome. While it is not, senders wait in their sockets.
    pub(crate) fn has_room(&self) -> bool {
        !self.ledger.is_full() && self.stalled.is_empty()
    }

    pub(crate) fn can_resume(&self) -> bool {
        !self.ledger.is_full() && !self.stalled.is_empty()
    }

    fn tick(&mut self) {
        self.expire_connections();
        self.expire_presence();
        // A write that is retried every second would fail every request that shares its commit.
        if self.store_failure.is_none() {
            self.expire_credentials();
            self.expire_mutes();
            self.expire_claims();
        }
        self.login_limits.forget_idle(self.now.uptime);
        self.own_throttle.forget_idle(self.now.uptime);
        self.throttle.forget_idle(self.now.uptime);
        if let Some((failed_at, _)) = &self.store_failure
            && self.now.uptime >= *failed_at + PROBE_INTERVAL
            && self.ledger.is_idle()
        {
            self.ledger.write(Change::Probe(self.now.wall));
        }
    }

    /// Returns to the last stored state, and tells everyone whose request is lost with it.
    fn roll_back(&mut self, cause: String) {
        let refusal = Refusal::StoreFailed(cause.clone());
        self.store_failure = Some((self.now.uptime, cause));
        let (undo, salvage) = self.ledger.abandon(&refusal);
        let never_arrived = self.state.undo(undo);
        let mut unwelcome = Vec::new();
        for item in salvage {
            match item {
                Ok(output) => self.ledger.emit(output),
                Err(Fallback::Refuse(conn, verb)) => self.refuse(conn, verb, &refusal),
                Err(Fallback::Disconnect(conn)) => unwelcome.push(conn),
            }
        }
        self.ledger.release_open();
        let reason = refusal.to_string();
        for conn in unwelcome {
            self.disconnect(conn, &reason);
        }
        for user in never_arrived {
            self.end_user(user, &reason);
        }
    }
}
