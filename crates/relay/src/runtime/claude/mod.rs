//! Claude Code. A per-launch plugin brings the hooks and a mod that submits prompts; the
//! CLI's status file says what it is doing.

mod status;
mod transcript;
mod typing;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::process::Pid;
use serde_json::{Value, json};
use wardroom_proto::api::AgentState;

use self::status::StatusFile;
use self::transcript::Transcript;
use super::permission::{Answering, PermissionRequest};
use super::{
    Launch, MainLog, Report, Reports, Runtime, Setup, Typist, additional_context, has_flag,
    is_session, text_at,
};
use crate::mirror::{Happening, ToolCall};
use crate::screen::Screen;
use crate::tail::History;

const NOT_SESSIONS: &[&str] = &[
    "auth",
    "config",
    "doctor",
    "install",
    "mcp",
    "plugin",
    "plugins",
    "setup-token",
    "update",
    "upgrade",
];

/// These ask for a choice, not for a yes or no.
const QUESTION_TOOLS: [&str; 2] = ["AskUserQuestion", "ExitPlanMode"];

/// A request for permission may wait for a person all weekend.
const PERMISSION_HOOK_SECONDS: u32 = 7 * 24 * 60 * 60;

#[derive(Default)]
pub(super) struct Claude {
    status: Option<StatusFile>,
    has_status: bool,
    /// Whether hooks work. The user's settings can turn them off.
    has_hooks: bool,
    log: MainLog,
    transcript: Transcript,
}

impl Runtime for Claude {
    fn starts_session(&self, args: &[OsString]) -> bool {
        is_session(args, NOT_SESSIONS)
    }

    fn launch(&mut self, setup: &Setup<'_>) -> io::Result<Launch> {
        let interactive = setup.has_terminal && !has_flag(setup.args, &["-p", "--print"]);
        // Unlike `--settings`, a plugin adds to whatever the user passes.
        let plugin = setup.scratch.join("plugin");
        write_plugin(&plugin, &setup.hook_command()?, interactive)?;
        let mut flag = OsString::from("--plugin-dir=");
        flag.push(plugin);
        let mut own_args = vec![flag];
        if setup.gives_tools {
            let mut servers = setup.mcp_servers()?;
            // Otherwise a turn that the mod starts may lack the tools until it has used another.
            servers["wardroom"]["alwaysLoad"] = true.into();
            // With `=`, neither flag takes the user's own arguments for more values.
            own_args.push(format!("--mcp-config={}", json!({"mcpServers": servers})).into());
            own_args.push("--allowedTools=mcp__wardroom".into());
        }
        Ok(Launch::new(own_args, setup, interactive))
    }

    fn started(&mut self, root: Pid, reports: &mut Reports) {
        self.status = StatusFile::of(root);
        reports.extend(self.status.iter().map(|status| Report::Watch(status.folder())));
    }

    fn on_hook(&mut self, payload: &Value, reports: &mut Reports) {
        self.has_hooks = true;
        let state = match text_at(payload, "/hook_event_name") {
            "SessionStart" => {
                let history = match text_at(payload, "/source") {
                    "resume" | "compact" => History::Present,
                    "fork" => History::Copied,
                    _ => History::None,
                };
                self.bind(text_at(payload, "/transcript_path").into(), history, reports);
                AgentState::Idle
            }
            "UserPromptSubmit" => {
                reports.push(Report::Accepted(text_at(payload, "/prompt").into()));
                AgentState::Working
            }
            "PermissionRequest" => AgentState::Blocked,
            "PostToolUse" => {
                reports.push(Report::Ran(transcript::action(
                    text_at(payload, "/tool_name"),
                    &payload["tool_input"],
                )));
                AgentState::Working
            }
            _ => return,
        };
        self.infer(state, reports);
    }

    fn on_record(&mut self, _: &Path, record: &Value, reports: &mut Reports) {
        let before = reports.len();
        self.transcript.read(record, reports);
        let cut_short = |report: &Report| {
            matches!(report, Report::Happened(Happening::Interrupted | Happening::Error(_)))
        };
        if record["subtype"] == "turn_duration" || reports[before..].iter().any(cut_short) {
            self.infer(AgentState::Idle, reports);
        }
    }

    fn on_files_changed(&mut self, reports: &mut Reports) {
        let Some(status) = self.status.as_mut().and_then(StatusFile::read) else { return };
        self.has_status |= status.state.is_some();
        reports.extend(status.state.map(Report::State));
        if !self.has_hooks {
            // With no hook to say how the session began, only a record's time can tell.
            self.bind(status.transcript, History::Copied, reports);
        }
    }

    /// The status file appears only once the dialogs at the start have been answered.
    fn on_screen(&mut self, screen: &mut Screen, reports: &mut Reports) {
        if !self.has_status && screen.text().contains("Enter to confirm") {
            reports.push(Report::State(AgentState::Blocked));
        }
    }

    fn permission_request(&self, payload: &Value) -> Option<PermissionRequest> {
        let name = text_at(payload, "/tool_name");
        if payload["hook_event_name"] != "PermissionRequest" || QUESTION_TOOLS.contains(&name) {
            return None;
        }
        let action = transcript::action(name, &payload["tool_input"]);
        Some(PermissionRequest {
            call: ToolCall { name: name.into(), ..ToolCall::of(action) },
            asker: Some(text_at(payload, "/agent_id").into()),
            answering: Answering::ByHook(permission_output),
        })
    }

    fn context_output(&self, payload: &Value, text: &str) -> Option<Value> {
        additional_context(payload, "PostToolUse", text)
    }

    fn has_plugin(&self) -> bool {
        true
    }

    fn typist(&self) -> &'static dyn Typist {
        &typing::ClaudeTypist
    }
}

impl Claude {
    fn bind(&mut self, transcript: PathBuf, history: History, reports: &mut Reports) {
        let subagents = transcript.with_extension("").join("subagents");
        self.log.bind(transcript, subagents, history, reports);
    }

    /// Hooks and the transcript stand in for a status file that cannot be found.
    fn infer(&self, state: AgentState, reports: &mut Reports) {
        reports.extend((!self.has_status).then_some(Report::State(state)));
    }
}

fn permission_output(verdict: Result<(), &str>) -> Value {
    let decision = match verdict {
        Ok(()) => json!({"behavior": "allow"}),
        Err(why) => json!({"behavior": "deny", "message": why}),
    };
    json!({"hookSpecificOutput": {"hookEventName": "PermissionRequest", "decision": decision}})
}

/// A headless run is only mirrored, so nothing in it waits for the relay's say.
fn write_plugin(plugin: &Path, command: &str, interactive: bool) -> io::Result<()> {
    let hook =
        |seconds| json!([{"hooks": [{"type": "command", "command": command, "timeout": seconds}]}]);
    let mut hooks = json!({"hooks": {"SessionStart": hook(10)}});
    if interactive {
        hooks["modules"] = json!(["./register.js"]);
        hooks["hooks"]["UserPromptSubmit"] = hook(10);
        hooks["hooks"]["PostToolUse"] = hook(10);
        hooks["hooks"]["PermissionRequest"] = hook(PERMISSION_HOOK_SECONDS);
    }
    let manifest = json!({"name": "wardroom", "description": "Connects this session to wardroom"});
    fs::create_dir_all(plugin.join(".claude-plugin"))?;
    fs::write(plugin.join(".claude-plugin/plugin.json"), manifest.to_string())?;
    fs::create_dir(plugin.join("hooks"))?;
    fs::write(plugin.join("hooks/hooks.json"), hooks.to_string())?;
    fs::write(plugin.join("hooks/register.js"), include_str!("register.js"))
}
