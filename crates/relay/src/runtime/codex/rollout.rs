//! The records of a Codex rollout. Only `event_msg` is read, since the rest repeats it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::mirror::{Action, Happening, ToolCall, ToolResult, diff};
use crate::runtime::seen::Seen;
use crate::runtime::{items, joined_text, text_at};

#[derive(Default)]
pub(super) struct Rollout {
    seen: Seen,
    threads: HashMap<PathBuf, Thread>,
}

#[derive(Default)]
struct Thread {
    is_subagent: bool,
    /// Its running total at the last count, which tells a new count from a repeated one.
    last_total: u64,
}

impl Rollout {
    pub(super) fn expect(&mut self, log: PathBuf, is_subagent: bool) {
        self.threads.entry(log).or_insert(Thread { is_subagent, last_total: 0 });
    }

    pub(super) fn is_new_call(&mut self, id: &str) -> bool {
        self.seen.is_new(("call", id))
    }

    pub(super) fn read(&mut self, log: &Path, record: &Value) -> Vec<Happening> {
        let (event, thread) = (&record["payload"], self.threads.entry(log.into()).or_default());
        let in_subagent = thread.is_subagent;
        let happening = match (text_at(record, "/type"), text_at(event, "/type")) {
            ("event_msg", "item_completed") => return self.item(&event["item"], in_subagent),
            ("event_msg", "token_count") => {
                new_tokens(&event["info"], thread).map(Happening::Tokens)
            }
            ("event_msg", "turn_aborted") if !in_subagent => Some(Happening::Interrupted),
            ("event_msg", "task_complete") => {
                event["error"]["message"].as_str().map(|error| Happening::Error(error.into()))
            }
            _ => None,
        };
        happening.into_iter().collect()
    }

    fn item(&mut self, item: &Value, in_subagent: bool) -> Vec<Happening> {
        let id = text_at(item, "/id");
        if !id.is_empty() && !self.seen.is_new(id) {
            return Vec::new();
        }
        let text = joined_text(&item["content"]);
        let (name, action, output) = match text_at(item, "/type") {
            "UserMessage" if !in_subagent => return vec![Happening::Prompt(text.trim().into())],
            "AgentMessage" if in_subagent => return vec![Happening::Thought(text)],
            "AgentMessage" => return vec![Happening::Reply(text)],
            "Reasoning" => {
                return vec![Happening::Thought(
                    strings(&item["summary_text"]).collect::<Vec<_>>().join("\n"),
                )];
            }
            "CommandExecution" => {
                let command = shlex::try_join(strings(&item["command"])).unwrap_or_default();
                ("Bash".into(), Action::Run(command), text_at(item, "/aggregated_output").into())
            }
            "FileChange" => {
                ("apply_patch".into(), file_change(item), text_at(item, "/stderr").into())
            }
            "McpToolCall" => {
                let name = format!("mcp__{}__{}", text_at(item, "/server"), text_at(item, "/tool"));
                (
                    name,
                    Action::Other(item["arguments"].clone()),
                    text_at(item, "/error/message").into(),
                )
            }
            _ => return Vec::new(),
        };
        let status = text_at(item, "/status");
        let failed = matches!(status, "failed" | "declined");
        let exit_code = item["exit_code"].as_i64().filter(|_| status != "declined");
        let result = Happening::Result(ToolResult { id: id.into(), failed, exit_code, output });
        let call = Happening::Call(ToolCall { id: id.into(), name, action, in_subagent });
        self.is_new_call(id).then_some(call).into_iter().chain([result]).collect()
    }
}

fn strings(list: &Value) -> impl Iterator<Item = &str> {
    items(list).iter().filter_map(Value::as_str)
}

fn new_tokens(info: &Value, thread: &mut Thread) -> Option<u64> {
    let total = info["total_token_usage"]["total_tokens"].as_u64()?;
    let last = &info["last_token_usage"];
    let cached = last["cached_input_tokens"].as_u64().unwrap_or(0);
    let is_new = std::mem::replace(&mut thread.last_total, total) != total;
    Some(last["total_tokens"].as_u64()?.saturating_sub(cached)).filter(|_| is_new)
}

fn file_change(item: &Value) -> Action {
    let changes = item["changes"].as_object().into_iter().flatten().map(|(path, change)| {
        let diff = match text_at(change, "/type") {
            "add" => diff("", text_at(change, "/content")),
            "delete" => diff(text_at(change, "/content"), ""),
            _ => text_at(change, "/unified_diff").into(),
        };
        (&**path, change["type"] == "add", diff)
    });
    let changes: Vec<_> = changes.collect();
    let diffs = changes.iter().map(|(path, _, diff)| format!("+++ {path}\n{diff}")).collect();
    patch_action(changes.iter().map(|(path, is_new, _)| (*path, *is_new)), diffs)
}

pub(super) fn hook_action(tool: &str, input: &Value) -> Action {
    let command = text_at(input, "/command");
    match tool {
        "Bash" => Action::Run(command.into()),
        "apply_patch" => {
            let files =
                command.lines().filter_map(|line| line.strip_prefix("*** ")?.split_once(" File: "));
            patch_action(files.map(|(verb, path)| (path, verb == "Add")), command.into())
        }
        "spawn_agent" => Action::Spawn(text_at(input, "/message").into()),
        _ => Action::Other(input.clone()),
    }
}

/// One patch may touch several files, each given with whether it is new.
fn patch_action<'a>(files: impl Iterator<Item = (&'a str, bool)>, diff: String) -> Action {
    let (paths, are_new): (Vec<_>, Vec<_>) =
        files.map(|(path, is_new)| (path.to_owned(), is_new)).unzip();
    if are_new.iter().all(|is_new| *is_new) {
        Action::Write { paths, diff }
    } else {
        Action::Edit { paths, diff }
    }
}
