//! The session: one task that hears the CLI and the server, and decides what each is told.

mod admission;
mod delivery;
mod letters;

use std::io;
use std::process::ExitStatus;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use rustix::process::Pid;
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use wardroom_proto::Timestamp;
use wardroom_proto::api::AgentState;

use self::admission::Admission;
use self::delivery::{Plugin, Typed};
use self::letters::Letters;
use crate::Config;
use crate::control::{Call, Socket};
use crate::mirror::{Happening, Mirror};
use crate::process::{Console, exit_code};
use crate::runtime::{Report, Reports, Runtime};
use crate::tail::Tails;
use crate::uplink::{Login, Uplink};

/// How often things that depend on time are checked. An idle session has no timer.
const PENDING_TICK: Duration = Duration::from_millis(50);

/// Some systems report no change to a file that stays open.
const WORKING_TICK: Duration = Duration::from_millis(500);

/// The session's thread.
pub(crate) struct Running {
    exit: oneshot::Sender<ExitStatus>,
    thread: io::Result<JoinHandle<()>>,
}

/// The CLI, as the session sees it.
pub(crate) struct Agent {
    pub(crate) runtime: Box<dyn Runtime>,
    pub(crate) socket: Socket,
    /// Only if it takes prompts from its terminal.
    pub(crate) console: Option<Arc<Console>>,
    pub(crate) pid: Pid,
    pub(crate) launched: Timestamp,
}

pub(crate) fn start(config: Config, agent: Agent) -> Running {
    let (exit, exited) = oneshot::channel();
    let work = move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let result = runtime.block_on(run(config, agent, exited));
        runtime.shutdown_background();
        result
    };
    let thread = std::thread::Builder::new().name("session".into()).spawn(|| {
        _ = work().inspect_err(|error| tracing::error!("the CLI runs on with no relay: {error}"));
    });
    Running { exit, thread }
}

impl Running {
    /// Mirrors what is left and says `offline`.
    pub(crate) fn finish(self, status: ExitStatus) {
        _ = self.exit.send(status);
        _ = self.thread.map(JoinHandle::join);
    }
}

struct Session {
    runtime: Box<dyn Runtime>,
    console: Option<Arc<Console>>,
    tails: Tails,
    uplink: Uplink,
    mirror: Mirror,
    admission: Admission,
    letters: Letters,
    plugin: Plugin,
    /// At most one thing is being typed.
    typing: JoinSet<Typed>,
    /// `None` until the CLI has shown it.
    state: Option<AgentState>,
}

async fn run(
    config: Config,
    agent: Agent,
    mut exited: oneshot::Receiver<ExitStatus>,
) -> io::Result<()> {
    let Agent { runtime, socket, console, pid, launched } = agent;
    let mut calls = socket.serve()?;
    let uplink = Uplink::default();
    let login = Login::new(config.locate, config.nick.clone(), config.channels.clone());
    let (mut inbox, link) = uplink.connect(login);
    let place = config.folder.file_name().unwrap_or(config.folder.as_os_str()).to_owned();
    let mut session = Session {
        runtime,
        console: console.clone(),
        tails: Tails::new(launched),
        mirror: Mirror::new(uplink.clone(), config.folder, config.channels, config.detail),
        uplink,
        admission: Admission::new(config.nick, config.only, config.hop_budget),
        letters: Letters::default(),
        plugin: Plugin::default(),
        typing: JoinSet::new(),
        state: None,
    };
    session.mirror.announce(&format!("online in {}", place.display()));
    session.ask_runtime(|runtime, reports| runtime.started(pid, reports));

    let status = loop {
        session.deliver();
        let tick = session.tick();
        tokio::select! {
            status = &mut exited => break status.unwrap_or_default(),
            Some(call) = calls.recv() => session.on_call(call),
            Some(item) = inbox.recv() => session.on_message(item),
            Some(typed) = session.typing.join_next() => session.on_typed(typed.unwrap_or(Typed::Failed)),
            () = session.tails.changed() => session.read_files(),
            Some(()) = optionally(console.as_deref().map(Console::changed)) => {}
            Some(()) = optionally(tick.map(tokio::time::sleep)) => session.read_files(),
        }
    };
    drop((inbox, calls));
    session.read_files();
    session.fail_all("the session ended first");
    session.mirror.announce(&format!("offline (exit {})", exit_code(status)));
    session.uplink.close(link).await;
    Ok(())
}

async fn optionally<T>(future: Option<impl Future<Output = T>>) -> Option<T> {
    Some(future?.await)
}

impl Session {
    fn tick(&self) -> Option<Duration> {
        if !self.letters.is_empty() {
            return Some(PENDING_TICK);
        }
        (self.state == Some(AgentState::Working)).then_some(WORKING_TICK)
    }

    fn ask_runtime(&mut self, ask: impl FnOnce(&mut dyn Runtime, &mut Reports)) {
        let mut reports = Reports::new();
        ask(&mut *self.runtime, &mut reports);
        reports.into_iter().for_each(|report| self.on_report(report));
    }

    fn read_files(&mut self) {
        let mut reports = Reports::new();
        self.tails.read(|log, record| self.runtime.on_record(log, record, &mut reports));
        self.runtime.on_files_changed(&mut reports);
        reports.into_iter().for_each(|report| self.on_report(report));
    }

    fn on_report(&mut self, report: Report) {
        match report {
            Report::Follow(log, history) => self.tails.follow(log, history),
            Report::FollowFolder(folder) => self.tails.follow_folder(folder),
            Report::Watch(folder) => self.tails.watch(folder),
            Report::State(state) => self.state = Some(state),
            Report::Accepted(text) => self.on_accepted(&text),
            Report::Happened(Happening::Prompt(text)) => {
                self.on_accepted(&text);
                // What the relay typed is in the channel already.
                if !self.letters.was_typed(&text) {
                    self.mirror.show(Happening::Prompt(text));
                }
            }
            Report::Happened(happening) => self.mirror.show(happening),
        }
    }

    fn on_call(&mut self, call: Call) {
        match call {
            Call::Hook(payload, reply) => {
                // What was logged before the hook fired comes first.
                self.read_files();
                self.ask_runtime(|runtime, reports| runtime.on_hook(&payload, reports));
                self.offer_to_hook(&payload, reply);
            }
            Call::Printed(attempt) => self.confirm(attempt),
            Call::NextPrompt(last, reply) => self.on_plugin_ready(last, reply),
        }
    }
}
