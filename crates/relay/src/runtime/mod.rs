//! All that is known about each agent CLI, behind one trait.

mod claude;
mod codex;
mod gemini;
mod generic;
mod permission;
mod seen;
#[cfg(test)]
mod tests;
mod typing;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use rustix::process::Pid;
use serde_json::{Value, json};
use wardroom_proto::api::AgentState;

pub use self::gemini::uninstall_gemini_extension;
pub(crate) use self::permission::{Answering, PermissionRequest};
pub(crate) use self::typing::{ESCAPE, InputBox, Typist};
use crate::mirror::{Action, Happening};
use crate::screen::Screen;
use crate::tail::History;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cli {
    Claude,
    Codex,
    Gemini,
    /// Any other program.
    Generic,
}

impl Cli {
    pub(crate) fn runtime(self) -> Box<dyn Runtime> {
        match self {
            Self::Claude => Box::<claude::Claude>::default(),
            Self::Codex => Box::<codex::Codex>::default(),
            Self::Gemini => Box::<gemini::Gemini>::default(),
            Self::Generic => Box::<generic::Generic>::default(),
        }
    }
}

pub(crate) struct Setup<'a> {
    /// A private folder that lasts as long as the session.
    pub(crate) scratch: &'a Path,
    pub(crate) wardroom: &'a Path,
    /// What the user gave.
    pub(crate) args: &'a [OsString],
    pub(crate) has_terminal: bool,
    pub(crate) gives_tools: bool,
}

impl Setup<'_> {
    fn program(&self) -> io::Result<&str> {
        self.wardroom.to_str().ok_or_else(|| io::Error::other("wardroom's own path is not UTF-8"))
    }

    /// The shell command that every hook runs.
    fn hook_command(&self) -> io::Result<String> {
        let path = shlex::try_quote(self.program()?).map_err(io::Error::other)?;
        Ok(format!("{path} {}", crate::HOOK_COMMAND))
    }

    /// The `mcpServers` of Claude Code and Gemini CLI.
    fn mcp_servers(&self) -> io::Result<Value> {
        Ok(json!({"wardroom": {"command": self.program()?, "args": [crate::MCP_COMMAND]}}))
    }
}

pub(crate) struct Launch {
    pub(crate) args: Vec<OsString>,
    /// Whether the CLI will take prompts from its terminal.
    pub(crate) interactive: bool,
    /// To set, or with `None` to remove.
    pub(crate) variables: Vec<(&'static str, Option<OsString>)>,
    /// Whether what it prints is what is mirrored.
    pub(crate) reads_output: bool,
    /// For the user, before the CLI starts.
    pub(crate) notice: Option<String>,
}

impl Launch {
    /// The relay's own arguments come first, so that the user's can end with anything.
    fn new(own_args: Vec<OsString>, setup: &Setup<'_>, interactive: bool) -> Self {
        let args = [&own_args, setup.args].concat();
        Self { args, interactive, variables: Vec::new(), reads_output: false, notice: None }
    }
}

/// What a runtime has learned.
#[derive(Debug, PartialEq)]
pub(crate) enum Report {
    /// A session log to read.
    Follow(PathBuf, History),
    /// The session has moved on, and another may take up the logs followed so far.
    Unfollow,
    /// A folder whose every log is to be read.
    FollowFolder(PathBuf),
    /// A folder whose changes are passed to [`Runtime::on_files_changed`].
    Watch(PathBuf),
    State(AgentState),
    /// This text has entered the CLI as a prompt.
    Accepted(String),
    /// The log shows a prompt. Those from a plugin are never mirrored.
    Prompted {
        text: String,
        is_typed: bool,
        begins_turn: bool,
    },
    /// A tool call has run, so no permission is awaited for it.
    Ran(Action),
    /// Lines of plain output, which may include the echo of what the relay typed.
    Printed(Vec<String>),
    Happened(Happening),
}

impl From<Happening> for Report {
    fn from(happening: Happening) -> Self {
        match happening {
            Happening::Prompt(text) => Self::Prompted { text, is_typed: true, begins_turn: true },
            other => Self::Happened(other),
        }
    }
}

/// The log that a session writes now.
#[derive(Default)]
struct MainLog(Option<PathBuf>);

impl MainLog {
    fn bind(&mut self, log: PathBuf, subagents: PathBuf, history: History, reports: &mut Reports) {
        if log.is_absolute() && self.0.replace(log.clone()).as_ref() != Some(&log) {
            reports.extend([
                Report::Unfollow,
                Report::FollowFolder(subagents),
                Report::Follow(log, history),
            ]);
        }
    }
}

pub(crate) type Reports = Vec<Report>;

/// Turns one CLI's hooks, log records and screen into [`Report`]s. Input comes from outside, so
/// whatever is not understood is ignored.
pub(crate) trait Runtime: Send {
    /// False for such things as `--version`, which run with no relay.
    fn starts_session(&self, args: &[OsString]) -> bool;

    /// Adds the relay's hooks to the user's arguments.
    fn launch(&mut self, setup: &Setup<'_>) -> io::Result<Launch>;

    /// Called once. The CLI is the process `root` or descends from it.
    fn started(&mut self, _root: Pid, _reports: &mut Reports) {}

    fn on_hook(&mut self, _payload: &Value, _reports: &mut Reports) {}

    fn on_record(&mut self, _log: &Path, _record: &Value, _reports: &mut Reports) {}

    /// Called when a watched folder has changed.
    fn on_files_changed(&mut self, _reports: &mut Reports) {}

    /// Called after output, and every few moments while [`Runtime::is_unsettled`].
    fn on_screen(&mut self, _screen: &mut Screen, _reports: &mut Reports) {}

    /// Whether the mere passing of time may give something to report.
    fn is_unsettled(&self) -> bool {
        false
    }

    fn on_exit(&mut self, _screen: &mut Screen, _reports: &mut Reports) {}

    /// The request in a hook's payload, if it is one.
    fn permission_request(&self, _payload: &Value) -> Option<PermissionRequest> {
        None
    }

    /// What a hook must print to put `text` before the model mid-turn, if this one can.
    fn context_output(&self, _payload: &Value, _text: &str) -> Option<Value> {
        None
    }

    /// Whether a plugin may take prompts with no typing.
    fn has_plugin(&self) -> bool {
        false
    }

    fn typist(&self) -> &'static dyn Typist;
}

/// Whether one of `flags` is among the options, which end at `--`.
fn has_flag(args: &[OsString], flags: &[&str]) -> bool {
    let options = args.iter().take_while(|arg| *arg != "--").filter_map(|arg| arg.to_str());
    options.filter_map(|arg| arg.split('=').next()).any(|name| flags.contains(&name))
}

fn is_session(args: &[OsString], other_subcommands: &[&str]) -> bool {
    !has_flag(args, &["--help", "-h", "--version", "-v", "-V"])
        && !has_flag(args.get(..1).unwrap_or_default(), other_subcommands)
}

/// The output with which the main agent's `event` hook adds to a tool's result.
fn additional_context(payload: &Value, event: &str, text: &str) -> Option<Value> {
    (payload["hook_event_name"] == event && payload.get("agent_id").is_none())
        .then(|| json!({"hookSpecificOutput": {"hookEventName": event, "additionalContext": text}}))
}

/// The string at a JSON pointer, or an empty one.
fn text_at<'a>(value: &'a Value, pointer: &str) -> &'a str {
    value.pointer(pointer).and_then(Value::as_str).unwrap_or_default()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Content that is either a string or a list of parts with `text`.
fn joined_text(content: &Value) -> String {
    let parts = items(content).iter().filter_map(|part| part["text"].as_str());
    content.as_str().into_iter().chain(parts).collect::<Vec<_>>().join("\n")
}
