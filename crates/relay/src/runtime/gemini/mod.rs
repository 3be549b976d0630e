//! Gemini CLI. It takes hooks only from an installed extension, and shows its state in its title.

mod chat_log;
mod extension;
mod terminal;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use serde_json::Value;
use wardroom_proto::api::AgentState;

use self::chat_log::ChatLog;
pub use self::extension::uninstall_gemini_extension;
use super::permission::{Answering, PermissionRequest};
use super::{
    Launch, MainLog, Report, Reports, Runtime, Setup, Typist, additional_context, has_flag,
    is_session, text_at,
};
use crate::mirror::{Action, ToolCall};
use crate::screen::Screen;
use crate::tail::History;

const NOT_SESSIONS: &[&str] =
    &["extension", "extensions", "hook", "hooks", "mcp", "skill", "skills"];

/// The title also says "ready" for a moment before a queued prompt starts.
const IDLE_SETTLES: Duration = Duration::from_millis(300);

/// And long before the CLI has started, which its first hook tells, if hooks work.
const START_SETTLES: Duration = Duration::from_secs(4);

#[derive(Default)]
pub(super) struct Gemini {
    main_log: MainLog,
    log: ChatLog,
    /// The session id that was passed, until its log has been found.
    unbound_id: Option<String>,
    /// Since when the title has said "ready", until that is believed.
    ready_since: Option<Instant>,
    state: Option<AgentState>,
    has_started: bool,
}

impl Runtime for Gemini {
    fn starts_session(&self, args: &[OsString]) -> bool {
        let lists = ["--list-sessions", "--delete-session", "--list-extensions", "-l"];
        is_session(args, NOT_SESSIONS) && !has_flag(args, &lists)
    }

    fn launch(&mut self, setup: &Setup<'_>) -> io::Result<Launch> {
        let mut own_args = Vec::new();
        if !has_flag(setup.args, &["--resume", "-r", "--session-id", "--session-file"]) {
            own_args =
                vec!["--session-id".into(), self.unbound_id.insert(random_uuid()?).as_str().into()];
        }
        let interactive = setup.has_terminal && !has_flag(setup.args, &["-p", "--prompt"]);
        let mut launch = Launch::new(own_args, setup, interactive);
        launch.variables = extension::variables(setup.wardroom);
        launch.notice = extension::install(if setup.gives_tools {
            setup.mcp_servers()?
        } else {
            serde_json::json!({})
        })?;
        Ok(launch)
    }

    fn on_hook(&mut self, payload: &Value, reports: &mut Reports) {
        let event = text_at(payload, "/hook_event_name");
        if !std::mem::replace(&mut self.has_started, true) {
            self.ready_since = None;
        }
        // On a resume, SessionStart names a file that soon goes, and later hooks the real one.
        let history = match (event, text_at(payload, "/source")) {
            ("SessionStart", "startup" | "clear") => History::None,
            _ => History::Copied,
        };
        let log = Path::new(text_at(payload, "/transcript_path"));
        let session = text_at(payload, "/session_id");
        if !session.is_empty() && !chat_log::is_subagent_log(log) {
            self.follow(log.into(), session, history, reports);
        }
        if event == "BeforeAgent" {
            self.log.end_replay();
            reports.push(Report::Accepted(text_at(payload, "/prompt").into()));
        }
    }

    fn on_record(&mut self, log: &Path, record: &Value, reports: &mut Reports) {
        reports.extend(self.log.read(log, record).into_iter().map(Report::from));
    }

    /// With extensions turned off, the log is found by the session's id.
    fn on_files_changed(&mut self, reports: &mut Reports) {
        if let Some(id) = self.unbound_id.clone()
            && let Some(log) = find_log(&id)
        {
            self.follow(log, &id, History::None, reports);
        }
    }

    fn on_screen(&mut self, screen: &mut Screen, reports: &mut Reports) {
        let state = terminal::state(screen);
        if state == Some(AgentState::Idle) && self.state != state {
            let settles = if self.has_started { IDLE_SETTLES } else { START_SETTLES };
            if self.ready_since.get_or_insert_with(Instant::now).elapsed() < settles {
                return;
            }
            self.has_started = true;
            self.on_files_changed(reports);
        }
        (self.state, self.ready_since) = (state, None);
        reports.extend(state.map(Report::State));
    }

    fn is_unsettled(&self) -> bool {
        self.ready_since.is_some()
    }

    fn context_output(&self, payload: &Value, text: &str) -> Option<Value> {
        let in_subagent =
            chat_log::is_subagent_log(Path::new(text_at(payload, "/transcript_path")));
        additional_context(payload, "AfterTool", text).filter(|_| !in_subagent)
    }

    fn permission_request(&self, payload: &Value) -> Option<PermissionRequest> {
        let details =
            payload.get("details").filter(|_| payload["notification_type"] == "ToolPermission")?;
        let action = match text_at(details, "/type") {
            "exec" => Action::Run(text_at(details, "/command").into()),
            "edit" => Action::Edit {
                paths: vec![text_at(details, "/filePath").into()],
                diff: text_at(details, "/fileDiff").into(),
            },
            _ => Action::Other(details.clone()),
        };
        let name = text_at(details, "/title").trim_start_matches("Confirm ").into();
        Some(PermissionRequest {
            call: ToolCall { name, ..ToolCall::of(action) },
            asker: Some(String::new()),
            answering: Answering::ByKey { allow: "1", dialog_is_for: terminal::dialog_is_for },
        })
    }

    fn typist(&self) -> &'static dyn Typist {
        &terminal::GeminiTypist
    }
}

impl Gemini {
    fn follow(&mut self, log: PathBuf, session: &str, history: History, reports: &mut Reports) {
        self.unbound_id = None;
        let subagents = log.with_file_name(session);
        self.main_log.bind(log, subagents, history, reports);
    }
}

/// `~/.gemini`, which a variable can move.
fn config_folder() -> Option<PathBuf> {
    let moved = std::env::var_os("GEMINI_CLI_HOME").filter(|home| !home.is_empty());
    Some(moved.map(PathBuf::from).or_else(std::env::home_dir)?.join(".gemini"))
}

fn find_log(session: &str) -> Option<PathBuf> {
    let entries =
        |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().flatten().map(|e| e.path());
    let ending = format!("-{}.jsonl", &session[..8]);
    let mut logs =
        entries(config_folder()?.join("tmp")).flat_map(|project| entries(project.join("chats")));
    logs.find(|log| log.to_string_lossy().ends_with(&ending))
}

fn random_uuid() -> io::Result<String> {
    let hex = crate::random_hex::<15>()?;
    Ok(format!("{}-{}-4{}-8{}-{}", &hex[..8], &hex[8..12], &hex[12..15], &hex[15..18], &hex[18..]))
}
