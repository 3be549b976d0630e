//! Claude Code. A per-launch plugin brings the hooks and a mod that submits prompts; the
//! CLI's status file says what it is doing.

mod status;
mod transcript;
mod typing;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::process::Pid;
use serde_json::{Map, Value, json};

use self::status::StatusFile;
use self::transcript::Transcript;
use super::{Launch, Report, Reports, Runtime, Setup, Typist, has_flag, text_at};
use crate::tail::History;

const HOOKS: &[&str] = &["SessionStart", "UserPromptSubmit", "PostToolUse"];

#[derive(Default)]
pub(super) struct Claude {
    status: Option<StatusFile>,
    /// Whether hooks work. The user's settings can turn them off.
    has_hooks: bool,
    transcript: Transcript,
}

impl Runtime for Claude {
    fn launch(&mut self, setup: &Setup<'_>) -> io::Result<Launch> {
        // Unlike `--settings`, a plugin adds to whatever the user passes.
        let plugin = setup.scratch.join("plugin");
        write_plugin(&plugin, &setup.hook_command()?)?;
        let mut flag = OsString::from("--plugin-dir=");
        flag.push(plugin);
        let args = [flag].into_iter().chain(setup.args.iter().cloned()).collect();
        Ok(Launch { args, interactive: !has_flag(setup.args, &["-p", "--print"]) })
    }

    fn started(&mut self, root: Pid, reports: &mut Reports) {
        self.status = StatusFile::of(root);
        reports.extend(self.status.iter().map(|status| Report::Watch(status.folder())));
    }

    fn on_hook(&mut self, payload: &Value, reports: &mut Reports) {
        self.has_hooks = true;
        match text_at(payload, "/hook_event_name") {
            "SessionStart" => {
                let history = match text_at(payload, "/source") {
                    "resume" | "compact" => History::Present,
                    "fork" => History::Copied,
                    _ => History::None,
                };
                follow(text_at(payload, "/transcript_path").into(), history, reports);
            }
            "UserPromptSubmit" => {
                reports.push(Report::Accepted(text_at(payload, "/prompt").into()))
            }
            _ => {}
        }
    }

    fn on_record(&mut self, _: &Path, record: &Value, reports: &mut Reports) {
        self.transcript.read(record, reports);
    }

    fn on_files_changed(&mut self, reports: &mut Reports) {
        let Some(status) = self.status.as_mut().and_then(StatusFile::read) else { return };
        reports.extend(status.state.map(Report::State));
        if !self.has_hooks {
            // With no hook to say how the session began, only a record's time can tell.
            follow(status.transcript, History::Copied, reports);
        }
    }

    fn context_output(&self, payload: &Value, text: &str) -> Option<Value> {
        let event = "PostToolUse";
        let is_main_agent = payload.get("agent_id").is_none();
        (payload["hook_event_name"] == event && is_main_agent).then(
            || json!({"hookSpecificOutput": {"hookEventName": event, "additionalContext": text}}),
        )
    }

    fn has_plugin(&self) -> bool {
        true
    }

    fn typist(&self) -> &'static dyn Typist {
        &typing::ClaudeTypist
    }
}

fn follow(transcript: PathBuf, history: History, reports: &mut Reports) {
    if transcript.is_absolute() {
        reports.push(Report::FollowFolder(transcript.with_extension("").join("subagents")));
        reports.push(Report::Follow(transcript, history));
    }
}

fn write_plugin(plugin: &Path, command: &str) -> io::Result<()> {
    let hook = json!([{"hooks": [{"type": "command", "command": command}]}]);
    let hooks: Map<_, _> = HOOKS.iter().map(|event| (event.to_string(), hook.clone())).collect();
    let manifest = json!({"name": "wardroom", "description": "Connects this session to wardroom"});
    fs::create_dir_all(plugin.join(".claude-plugin"))?;
    fs::write(plugin.join(".claude-plugin/plugin.json"), manifest.to_string())?;
    fs::create_dir(plugin.join("hooks"))?;
    let hooks = json!({"modules": ["./register.js"], "hooks": hooks});
    fs::write(plugin.join("hooks/hooks.json"), hooks.to_string())?;
    fs::write(plugin.join("hooks/register.js"), include_str!("register.js"))
}
