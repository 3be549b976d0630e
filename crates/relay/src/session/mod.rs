//! The session: one task that hears the CLI and the server, and decides what each is told.

mod activity;
mod admission;
mod approvals;
mod commands;
mod delivery;
mod keys;
mod letters;
mod reading;

use std::io;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use wardroom_proto::Timestamp;
use wardroom_proto::api::AgentState;

use self::activity::Place;
use self::admission::Admission;
use self::approvals::Approvals;
use self::delivery::Plugin;
use self::keys::{Errand, Interrupt, Pressed};
use self::letters::Letters;
use self::reading::Readers;
use crate::Config;
use crate::control::{Call, Socket};
use crate::mirror::{Happening, Mirror};
use crate::process::{Console, Display, exit_code};
use crate::runtime::{Report, Reports, Runtime};
use crate::tail::Tails;
use crate::uplink::{Login, News, Uplink};

/// How often things that depend on time are checked. An idle session has no timer.
const PENDING_TICK: Duration = Duration::from_millis(50);

/// How long after an event something may still fall due because of it.
const SHORT_DEADLINES: Duration = Duration::from_secs(6);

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
    pub(crate) display: Option<Arc<Display>>,
    pub(crate) pid: Pid,
    /// Sent to `pid`, it ends the CLI by force.
    pub(crate) kill_signal: Signal,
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
    display: Option<Arc<Display>>,
    pid: Pid,
    kill_signal: Signal,
    folder: PathBuf,
    place: Place,
    tails: Tails,
    uplink: Uplink,
    mirror: Mirror,
    admission: Admission,
    letters: Letters,
    readers: Readers,
    plugin: Plugin,
    approvals: Approvals,
    pressing: JoinSet<(Errand, Pressed)>,
    /// `None` until the CLI has shown it.
    state: Option<AgentState>,
    is_paused: bool,
    /// When the relay last interrupted a turn.
    interrupted: Option<Interrupt>,
    told_to_quit: Option<Instant>,
    max_tokens: Option<u64>,
}

async fn run(
    config: Config,
    agent: Agent,
    mut exited: oneshot::Receiver<ExitStatus>,
) -> io::Result<()> {
    let Agent { runtime, socket, console, display, pid, kill_signal, launched } = agent;
    let uplink = Uplink::new(config.channels);
    let mut calls = socket.serve(uplink.clone())?;
    let (mut news, link) =
        uplink.connect(Login::new(config.locate, config.nick.clone(), config.transport));
    let mut session = Session {
        runtime,
        console,
        display: display.clone(),
        pid,
        kill_signal,
        place: Place::of(&config.folder),
        tails: Tails::new(launched),
        mirror: Mirror::new(uplink.clone(), config.folder.clone(), config.detail),
        folder: config.folder,
        uplink,
        admission: Admission::new(config.nick, config.listening),
        letters: Letters::default(),
        readers: Readers::default(),
        plugin: Plugin::default(),
        approvals: Approvals::default(),
        pressing: JoinSet::new(),
        state: None,
        is_paused: false,
        interrupted: None,
        told_to_quit: None,
        max_tokens: config.max_tokens,
    };
    let name = session.folder.file_name().unwrap_or(session.folder.as_os_str());
    session.mirror.announce(&format!("online in {}", name.display()));
    session.ask_runtime(|runtime, reports| runtime.started(pid, reports));

    let (mut last_tick, mut last_event) = (Instant::now(), Instant::now());
    let status = loop {
        session.advance();
        let tick = session
            .tick(last_event.elapsed())
            .map(|period| tokio::time::sleep_until((last_tick + period).into()));
        tokio::select! {
            status = &mut exited => break status.unwrap_or_default(),
            Some(call) = calls.recv() => session.on_call(call),
            Some(news) = news.recv() => session.on_news(news),
            Some(Ok((errand, pressed))) = session.pressing.join_next() => session.on_pressed(errand, pressed),
            () = session.tails.changed() => session.read_files(),
            Some(()) = optionally(display.as_deref().map(Display::changed)) => {}
            Some(()) = optionally(tick) => {
                last_tick = Instant::now();
                session.read_files();
                continue;
            }
        }
        last_event = Instant::now();
    };
    drop((news, calls));
    session.end(status);
    session.uplink.close(link).await;
    Ok(())
}

async fn optionally<T>(future: Option<impl Future<Output = T>>) -> Option<T> {
    Some(future?.await)
}

impl Session {
    /// Does whatever has become possible. It runs after every event.
    fn advance(&mut self) {
        if let Some(display) = self.display.clone() {
            self.ask_runtime(|runtime, reports| runtime.on_screen(&mut display.screen(), reports));
        }
        self.track_approvals();
        self.enforce_token_limit();
        self.insist_on_quitting();
        self.serve_readers();
        self.deliver();
        self.mirror.end_turn_if_settled(self.state == Some(AgentState::Idle));
        self.uplink.set_activity(self.activity());
    }

    fn tick(&self, since_last_event: Duration) -> Option<Duration> {
        let is_pending =
            !self.letters.is_empty() || !self.approvals.is_empty() || self.runtime.is_unsettled();
        let is_ending_turn = self.mirror.has_open_turn() && self.state == Some(AgentState::Idle);
        if is_ending_turn || (is_pending && since_last_event < SHORT_DEADLINES) {
            return Some(PENDING_TICK);
        }
        let has_deadline = self.letters.may_move_unprompted() || self.told_to_quit.is_some();
        (has_deadline || self.activity().state == AgentState::Working).then_some(WORKING_TICK)
    }

    fn end(&mut self, status: ExitStatus) {
        // The second reading takes in any log that the first has only found.
        self.read_files();
        self.read_files();
        if let Some(display) = self.display.clone() {
            self.ask_runtime(|runtime, reports| runtime.on_exit(&mut display.screen(), reports));
        }
        self.mirror.begin_turn();
        self.close_all_approvals();
        self.fail_all("the session ended first");
        self.mirror.announce(&format!("offline (exit {})", exit_code(status)));
    }

    fn on_news(&mut self, news: News) {
        match news {
            News::NewAccount(nick) => {
                self.admission.nick = nick;
                // The server has failed what waited for the old account, or will send it again.
                self.letters.keep_attempt();
                self.ask_approvals_again();
            }
            News::Message { item, is_stale } => self.on_message(*item, is_stale),
            News::ApprovalOpened(post, id) => self.on_approval_opened(post, id),
        }
    }

    fn on_state(&mut self, state: AgentState) {
        if self.state.replace(state) != Some(state) && state == AgentState::Idle {
            self.place = Place::of(&self.folder);
            self.forget_unseen_approvals();
        }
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
            Report::State(state) => self.on_state(state),
            Report::Printed(mut lines) => {
                lines.retain(|line| self.letters.take_handed(line).is_none());
                self.mirror.show(Happening::Reply(lines.join("\n")));
            }
            Report::Accepted(text) => self.on_accepted(&text),
            Report::Prompted { text, is_typed, begins_turn } => {
                self.on_accepted(&text);
                if begins_turn {
                    self.mirror.begin_turn();
                }
                match self.letters.take_handed(&text) {
                    // It is in the channel already.
                    Some(origin) => self.mirror.also_answering(origin),
                    None if is_typed => self.mirror.show(Happening::Prompt(text)),
                    None => {}
                }
            }
            Report::Ran(action) => self.on_ran(&action),
            Report::Unfollow => self.tails.unfollow_all(),
            Report::Happened(happening) => self.mirror.show(happening),
        }
    }

    fn on_call(&mut self, call: Call) {
        match call {
            Call::Hook(payload, reply) => {
                // What was logged before the hook fired comes first.
                self.read_files();
                self.ask_runtime(|runtime, reports| runtime.on_hook(&payload, reports));
                match self.runtime.permission_request(&payload) {
                    Some(request) => self.on_permission_request(request, reply),
                    None => self.offer_to_hook(&payload, reply),
                }
            }
            Call::Read { after, waits, reply } => self.on_read(after, waits, reply),
            Call::Took(message, receipt) => self.on_took(message, receipt),
            Call::Answered(message) => _ = self.letters.take_unsent(message),
            Call::Printed(attempt) => self.confirm(attempt),
            Call::NextPrompt(last, reply) => self.on_plugin_ready(last, reply),
        }
    }
}
