//! IRC as its owner drives it. [`Input`]s go in, and [`Job`]s and [`Output`]s come out.
//!
//! It does no I/O, reads no clock and draws no random number, and nothing that it emits depends
//! on a hash map's order, so the same inputs give the same bytes.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::net::IpAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};

use slotmap::SecondaryMap;
use wardroom_engine::channels::RosterVersion;
use wardroom_engine::identity::ConnId;
use wardroom_engine::ops::{Engine, Rules, Step};
use wardroom_engine::policy::Refusal;
use wardroom_engine::tx::Now;
use wardroom_model::{ChannelId, Conversation, Entry, Page, PostKey};
use wardroom_proto::{MsgId, Secret, Seq};

use crate::commands::{FormerNick, KeyedPost, Monitors, ReadPurpose};
use crate::connection::Connection;
use crate::context::{Context, INTERNAL_ERROR};
use crate::fanout::Audience;
use crate::labels::Capture;
use crate::logins::PasswordCheck;
use crate::outputs::{Fallback, Output, Outputs};

/// No more input is taken once the open batch and its output weigh this much.
const MAX_BATCH_BYTES: usize = 1024 * 1024;

#[derive(Debug, Clone)]
pub struct Settings {
    pub server_name: String,
    pub network_name: String,
    /// Whether guests may connect.
    pub open: bool,
    /// Whether a line that is not UTF-8 is refused, and not read as Latin-1.
    pub utf8_only: bool,
    /// Every connection must give this with `PASS`.
    pub password: Option<Secret>,
    /// Each sender may post this often, and 0 is no limit.
    pub messages_per_second: u32,
    /// With 0 there is no limit.
    pub connections_per_ip: u32,
}

impl Settings {
    /// Gives those of an open server with no limits.
    #[cfg(any(test, feature = "invariants"))]
    pub fn for_tests() -> Self {
        Self {
            server_name: "s".into(),
            network_name: "n".into(),
            open: true,
            utf8_only: false,
            password: None,
            messages_per_second: 0,
            connections_per_ip: 0,
        }
    }

    pub fn rules(&self) -> Rules {
        Rules { is_open: self.open, messages_per_second: self.messages_per_second }
    }
}

#[derive(Debug, Clone)]
pub struct Peer {
    pub ip: IpAddr,
    /// The fingerprint of the certificate that it has proved to hold.
    pub certificate: Option<Box<str>>,
}

/// Something that has happened to one connection.
#[derive(Debug, Clone)]
pub enum Input {
    Connected(Peer),
    Received(Vec<u8>),
    /// The peer has stopped sending. What it sent before still counts.
    HungUp,
    /// The connection cannot be written to.
    Broken(&'static str),
    JobDone(Box<JobResult>),
}

/// Work that a connection waits for. Its later lines wait too.
pub enum Job {
    CheckPassword(PasswordCheck, Secret),
    /// Do it only once all that came before it is stored.
    Read(ReadPurpose, Vec<Lookup>),
    PostOnce(PostKey, Box<KeyedPost>),
}

pub enum Lookup {
    Page(Conversation, Page),
    Entry(Seq),
}

#[derive(Debug, Clone)]
pub enum JobResult {
    PasswordChecked { check: PasswordCheck, is_correct: bool },
    Read(ReadPurpose, Result<Vec<Entry>, Refusal>),
    Posted(Result<MsgId, Refusal>),
}

pub struct Irc {
    pub(crate) settings: Settings,
    pub(crate) now: Now,
    pub(crate) conns: SecondaryMap<ConnId, Connection>,
    pub(crate) conns_per_ip: HashMap<IpAddr, u32>,
    pub(crate) outputs: Outputs,
    /// The connections of each channel's members, kept until one of them changes.
    pub(crate) audiences: BTreeMap<ChannelId, (RosterVersion, Audience)>,
    pub(crate) monitors: Monitors,
    /// WHOWAS answers from these. The oldest comes first.
    pub(crate) former_nicks: VecDeque<FormerNick>,
    /// The response to the labelled command that is running.
    pub(crate) capture: Option<Capture>,
    pub(crate) last_batch: u64,
    pub(crate) jobs: Vec<(ConnId, Job)>,
    /// The connections whose input was set aside because too much output waits.
    pub(crate) stalled: Vec<ConnId>,
    /// Counts the panics that were caught, so that no test or operator misses one.
    pub(crate) panics: u64,
}

impl Irc {
    pub fn new(settings: Settings, now: Now) -> Self {
        Self {
            settings,
            now,
            conns: SecondaryMap::new(),
            conns_per_ip: HashMap::new(),
            outputs: Outputs::default(),
            audiences: BTreeMap::new(),
            monitors: Monitors::default(),
            former_nicks: VecDeque::new(),
            capture: None,
            last_batch: 0,
            jobs: Vec::new(),
            stalled: Vec::new(),
            panics: 0,
        }
    }

    fn context<'a>(&'a mut self, engine: &'a mut Engine) -> Context<'a> {
        self.now = engine.tx().now();
        Context { irc: self, engine }
    }

    pub fn handle(&mut self, engine: &mut Engine, conn: ConnId, input: Input) {
        self.for_connection(engine, conn, |cx| match input {
            Input::Connected(peer) => cx.connect(conn, peer),
            Input::Received(bytes) => cx.receive(conn, bytes),
            Input::HungUp => cx.hang_up(conn),
            Input::Broken(reason) => cx.disconnect(conn, reason),
            Input::JobDone(result) => cx.finish_job(conn, *result),
        });
    }

    /// A panic outside any step leaves the connection in an unknown state, so that ends it.
    fn for_connection(
        &mut self,
        engine: &mut Engine,
        conn: ConnId,
        work: impl FnOnce(&mut Context),
    ) {
        let mut cx = self.context(engine);
        if catch_unwind(AssertUnwindSafe(|| work(&mut cx))).is_err() {
            cx.irc.panics += 1;
            cx.irc.capture = None;
            _ = cx.undo_on_panic(|cx| cx.disconnect(conn, INTERNAL_ERROR));
        }
    }

    /// Runs an operation from another door as one step, and shows on IRC what it does. Also
    /// tells whether its result must wait for the open batch to be stored.
    pub fn perform<T>(
        &mut self,
        engine: &mut Engine,
        operation: impl FnOnce(&mut Step) -> Result<T, Refusal>,
    ) -> (Result<T, Refusal>, bool) {
        let mut cx = self.context(engine);
        let (result, depends_on_store) = cx.run_step(None, |cx| operation(&mut cx.step()));
        (result.flatten(), depends_on_store)
    }

    /// Pings the quiet, and takes off the server those who have gone. Call it every second.
    pub fn tick(&mut self, engine: &mut Engine) {
        _ = self.context(engine).undo_on_panic(Context::expire);
        self.audiences.retain(|id, (version, _)| *version == engine.channels.roster_version(*id));
    }

    pub fn shut_down(&mut self, engine: &mut Engine) {
        _ = self.context(engine).undo_on_panic(|cx| cx.disconnect_all("Server shutting down"));
    }

    /// Closes the open batch of output. Call it with [`Engine::seal`].
    pub fn seal(&mut self) {
        self.outputs.seal();
    }

    /// Releases the sealed batch of output. Call it with [`Engine::settle`].
    pub fn settle(&mut self) {
        self.outputs.release_sealed();
    }

    /// Tells everyone whose command was lost with a commit. Call it after [`Engine::abandon`].
    pub fn abandon(&mut self, engine: &mut Engine, refusal: &Refusal) {
        let mut unwelcome = Vec::new();
        for salvaged in self.outputs.abandon() {
            match salvaged {
                Ok(output) => self.outputs.push(output),
                Err(Fallback::Refuse(conn, verb)) => {
                    self.context(engine).refuse(conn, verb, refusal)
                }
                Err(Fallback::Disconnect(conn)) => unwelcome.push(conn),
            }
        }
        self.seal();
        self.settle();
        for conn in unwelcome {
            self.for_connection(engine, conn, |cx| cx.disconnect(conn, &refusal.to_string()));
        }
    }

    pub fn take_outputs(&mut self) -> Vec<Output> {
        self.outputs.take_released()
    }

    pub fn take_jobs(&mut self) -> Vec<(ConnId, Job)> {
        std::mem::take(&mut self.jobs)
    }

    pub fn connection_count(&self) -> usize {
        self.conns.len()
    }

    pub fn panic_count(&self) -> u64 {
        self.panics
    }

    pub(crate) fn is_full(&self, engine: &Engine) -> bool {
        engine.tx().open_bytes() + self.outputs.open_bytes() >= MAX_BATCH_BYTES
    }

    /// Whether new input is welcome. While it is not, senders wait in their sockets.
    pub fn has_room(&self, engine: &Engine) -> bool {
        !self.is_full(engine) && self.stalled.is_empty()
    }

    pub fn can_resume(&self, engine: &Engine) -> bool {
        !self.is_full(engine) && !self.stalled.is_empty()
    }

    /// Goes on with the input that was set aside.
    pub fn resume(&mut self, engine: &mut Engine) {
        for conn in std::mem::take(&mut self.stalled) {
            self.for_connection(engine, conn, |cx| cx.read_lines(conn));
        }
    }
}
