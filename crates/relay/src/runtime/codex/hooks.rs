//! The `-c` arguments that add the relay's hooks and trust exactly those.

use std::ffi::OsString;

use serde_json::Value;
use sha2::{Digest, Sha256};

/// Each with the name that its trust entry uses. A headless run needs only those that name a log.
const LOG_EVENTS: &[(&str, &str)] =
    &[("SessionStart", "session_start"), ("SubagentStart", "subagent_start")];
const TURN_EVENTS: &[(&str, &str)] = &[
    ("UserPromptSubmit", "user_prompt_submit"),
    ("PreToolUse", "pre_tool_use"),
    ("PostToolUse", "post_tool_use"),
    ("PermissionRequest", "permission_request"),
];

/// `codex exec` prints two lines about each hook that it waits for, so there none is waited for.
pub(super) fn arguments(command: &str, interactive: bool) -> Vec<OsString> {
    // A JSON string is a TOML string too.
    let (command, is_async) = (Value::from(command), !interactive);
    let (mut settings, mut trusted) = (Vec::new(), Vec::new());
    for (event, key) in LOG_EVENTS.iter().chain(TURN_EVENTS.iter().filter(|_| interactive)) {
        settings.push(format!(
            r#"hooks.{event}=[{{hooks=[{{type="command",command={command},async={is_async}}}]}}]"#
        ));
        // Codex hashes the hook as compact JSON with sorted keys and its defaults filled in.
        let hook =
            format!(r#"{{"async":{is_async},"command":{command},"timeout":600,"type":"command"}}"#);
        let hash =
            hex::encode(Sha256::digest(format!(r#"{{"event_name":"{key}","hooks":[{hook}]}}"#)));
        trusted.push(format!(
            r#""/<session-flags>/config.toml:{key}:0:0"={{trusted_hash="sha256:{hash}"}}"#
        ));
    }
    settings.push(format!("hooks.state={{{}}}", trusted.join(",")));
    settings.into_iter().flat_map(|setting| ["-c".into(), setting.into()]).collect()
}

#[test]
fn only_our_own_hooks_are_trusted() {
    let arguments = arguments("'/a \"b\"/wardroom' relay-hook", true);
    let settings: Vec<_> = arguments.chunks(2).map(|pair| pair[1].to_str().unwrap()).collect();
    assert!(arguments.iter().step_by(2).all(|flag| flag == "-c"));
    assert!(settings[0].contains(r#"command="'/a \"b\"/wardroom' relay-hook""#));
    assert_eq!(settings[6].matches("/<session-flags>/").count(), 6);
}
