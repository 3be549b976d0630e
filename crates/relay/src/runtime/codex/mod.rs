//! Codex. Hooks are passed and trusted for one launch; the CLI reports its state to its terminal.

mod hooks;
mod rollout;
mod terminal;

use std::ffi::OsString;
use std::io;
use std::path::Path;

use serde_json::Value;
use wardroom_proto::api::AgentState;

use self::rollout::Rollout;
use super::permission::{Answering, PermissionRequest};
use super::{
    Launch, Report, Reports, Runtime, Setup, Typist, additional_context, has_flag, is_session,
    text_at,
};
use crate::mirror::{Happening, ToolCall};
use crate::screen::Screen;
use crate::tail::History;

const HEADLESS: &[&str] = &["exec", "e", "review"];
const NOT_SESSIONS: &[&str] = &[
    "app-server",
    "apply",
    "archive",
    "completion",
    "debug",
    "delete",
    "doctor",
    "features",
    "help",
    "login",
    "logout",
    "mcp",
    "plugin",
    "queue",
    "sandbox",
    "unarchive",
    "update",
];

#[derive(Default)]
pub(super) struct Codex {
    rollout: Rollout,
}

impl Runtime for Codex {
    fn starts_session(&self, args: &[OsString]) -> bool {
        is_session(args, NOT_SESSIONS)
    }

    /// Passing hooks also keeps the session out of the shared daemon, which would outlive it.
    fn launch(&mut self, setup: &Setup<'_>) -> io::Result<Launch> {
        let interactive = setup.has_terminal && !has_flag(setup.args, HEADLESS);
        let mut own_args = hooks::arguments(&setup.hook_command()?, interactive);
        if setup.gives_tools {
            own_args.extend(["-c".into(), mcp_setting(setup.program()?).into()]);
        }
        Ok(Launch::new(own_args, setup, interactive))
    }

    fn on_hook(&mut self, payload: &Value, reports: &mut Reports) {
        let (event, log) =
            (text_at(payload, "/hook_event_name"), text_at(payload, "/transcript_path"));
        let history = match (event, text_at(payload, "/source")) {
            ("SessionStart", "startup" | "clear") => History::None,
            _ => History::Present,
        };
        if !log.is_empty() {
            let is_subagent = event == "SubagentStart" || payload.get("agent_id").is_some();
            self.rollout.expect(log.into(), is_subagent);
            reports.push(Report::Follow(log.into(), history));
        }
        match event {
            "UserPromptSubmit" => {
                reports.push(Report::Accepted(text_at(payload, "/prompt").into()))
            }
            "PostToolUse" => reports.push(Report::Ran(hook_call(payload).action)),
            // The log has a command only once it has ended.
            "PreToolUse" if self.rollout.is_new_call(text_at(payload, "/tool_use_id")) => {
                reports.push(Report::Happened(Happening::Call(hook_call(payload))));
            }
            _ => {}
        }
    }

    fn on_record(&mut self, log: &Path, record: &Value, reports: &mut Reports) {
        reports.extend(self.rollout.read(log, record).into_iter().map(Report::from));
    }

    fn on_screen(&mut self, screen: &mut Screen, reports: &mut Reports) {
        reports.push(Report::State(match screen.reported_state() {
            "working" => AgentState::Working,
            "blocked" => AgentState::Blocked,
            "idle" | "done" | "error" => AgentState::Idle,
            _ => return,
        }));
    }

    fn context_output(&self, payload: &Value, text: &str) -> Option<Value> {
        additional_context(payload, "PostToolUse", text)
    }

    /// While its hook waits Codex shows no dialog, which would lock out the person at the
    /// keyboard. So the hook returns, and an answer from chat is a key.
    fn permission_request(&self, payload: &Value) -> Option<PermissionRequest> {
        let answering = Answering::ByKey { allow: "y", dialog_is_for: terminal::dialog_is_for };
        (payload["hook_event_name"] == "PermissionRequest").then(|| PermissionRequest {
            call: hook_call(payload),
            asker: None,
            answering,
        })
    }

    fn typist(&self) -> &'static dyn Typist {
        &terminal::CodexTypist
    }
}

/// Codex passes on no variable that is not named, and by default gives a tool only a minute.
fn mcp_setting(program: &str) -> String {
    let (program, command, socket) =
        (Value::from(program), crate::MCP_COMMAND, crate::SOCKET_VARIABLE);
    format!(
        r#"mcp_servers.wardroom={{command={program},args=["{command}"],env_vars=["{socket}"],default_tools_approval_mode="approve",tool_timeout_sec=630}}"#
    )
}

fn hook_call(payload: &Value) -> ToolCall {
    let name = text_at(payload, "/tool_name");
    ToolCall {
        id: text_at(payload, "/tool_use_id").into(),
        name: name.into(),
        action: rollout::hook_action(name, &payload["tool_input"]),
        in_subagent: payload.get("agent_id").is_some(),
    }
}
