//! All that is known about each agent CLI, behind one trait.

mod claude;
mod seen;
mod typing;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use rustix::process::Pid;
use serde_json::Value;
use wardroom_proto::api::AgentState;

pub(crate) use self::typing::{InputBox, Typist};
use crate::mirror::Happening;
use crate::tail::History;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cli {
    Claude,
}

impl Cli {
    pub(crate) fn runtime(self) -> Box<dyn Runtime> {
        match self {
            Self::Claude => Box::<claude::Claude>::default(),
        }
    }
}

pub(crate) struct Setup<'a> {
    /// A private folder that lasts as long as the session.
    pub(crate) scratch: &'a Path,
    pub(crate) wardroom: &'a Path,
    /// What the user gave.
    pub(crate) args: &'a [OsString],
}

impl Setup<'_> {
    /// The shell command that every hook runs.
    fn hook_command(&self) -> io::Result<String> {
        let path = self.wardroom.to_str().and_then(|path| shlex::try_quote(path).ok());
        let path = path.ok_or_else(|| io::Error::other("wardroom's own path is not UTF-8"))?;
        Ok(format!("{path} {}", crate::HOOK_COMMAND))
    }
}

pub(crate) struct Launch {
    pub(crate) args: Vec<OsString>,
    /// Whether the CLI will take prompts from its terminal.
    pub(crate) interactive: bool,
}

/// What a runtime has learned.
#[derive(Debug, PartialEq)]
pub(crate) enum Report {
    /// A session log to read.
    Follow(PathBuf, History),
    /// A folder whose every log is to be read.
    FollowFolder(PathBuf),
    /// A folder whose changes are passed to [`Runtime::on_files_changed`].
    Watch(PathBuf),
    State(AgentState),
    /// This text has entered the CLI as a prompt.
    Accepted(String),
    Happened(Happening),
}

pub(crate) type Reports = Vec<Report>;

/// Turns one CLI's hooks, log records and screen into [`Report`]s. Input comes from outside, so
/// whatever is not understood is ignored.
pub(crate) trait Runtime: Send {
    /// False for such things as `--version`, which run with no relay.
    fn starts_session(&self, args: &[OsString]) -> bool {
        !has_flag(args, &["--help", "-h", "--version", "-v", "-V"])
    }

    /// Adds the relay's hooks to the user's arguments.
    fn launch(&mut self, setup: &Setup<'_>) -> io::Result<Launch>;

    /// Called once. The CLI is the process `root` or descends from it.
    fn started(&mut self, _root: Pid, _reports: &mut Reports) {}

    fn on_hook(&mut self, _payload: &Value, _reports: &mut Reports) {}

    fn on_record(&mut self, _log: &Path, _record: &Value, _reports: &mut Reports) {}

    /// Called when a watched folder has changed.
    fn on_files_changed(&mut self, _reports: &mut Reports) {}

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
