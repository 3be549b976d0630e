//! Removing secrets from what leaves the machine.
//!
//! A rule takes only characters that cannot run a command, so that a request for approval can
//! never hide behind one.

use std::sync::LazyLock;

use regex::bytes::{Captures, Regex, RegexBuilder};
use serde_json::Value;

const MARK: &str = "[redacted]";

/// Names that hold a secret wherever they appear. A bare `key` does only before `=`.
macro_rules! secret_name {
    () => {
        r"(?:token|secret|passphrase|password|passwd|(?:api|access|private|secret|auth)[_-]?key)"
    };
}

/// An unquoted value ends where a shell would do something.
macro_rules! bare_value {
    () => {
        r#"[^\s"'`$;|&<>(){}=,\\][^\s"'`;|&<>(){}\\]*"#
    };
}

/// Where a rule has groups, only the one that matched is hidden. Order matters.
const RULES: &[&str] = &[
    // Private keys, whole or cut short, also inside a diff or a JSON string.
    r"(?m)-----BEGIN [A-Z0-9 ]*PRIVATE KEY(?: BLOCK)?-----(?:(?:\s|\\[nr])+(?:[+-]?\s*[A-Za-z0-9+/=]{20,}|[+-]?(?:Proc-Type|DEK-Info): [\w,-]+))*(?:(?:(?:\s|\\[nr])+[+-]?[A-Za-z0-9+/=]+){0,2}(?:\s|\\[nr])+[+-]?-----END [A-Z0-9 ]*PRIVATE KEY(?: BLOCK)?-----)?",
    // The end and the rows of one whose start was printed earlier.
    r"(?m)^[A-Za-z0-9+/=]+\n-----END [A-Z0-9 ]*PRIVATE KEY(?: BLOCK)?-----",
    r"(?m)^(?:[A-Za-z0-9+/]{70}|[A-Za-z0-9+/]{64})$",
    r#"[a-zA-Z][a-zA-Z0-9+.-]*://[^\s:/@"'`]*:([^\s/"'`;|&<>()]+)@"#,
    r"\beyJ[\w-]{6,}\.[\w-]{6,}\.[\w-]*",
    r"(?i)\bbearer[ \t]+([\w.~+/=-]*[0-9_=-][\w.~+/=-]*|[\w.~+/=-]{16,})",
    r"(?i)\bauthorization:[ \t]*(?:basic|bearer|token)[ \t]+([\w.~+/=-]+)",
    // Model providers and Stripe; GitHub and GitLab; AWS and Google; Slack; registries and others.
    r"\b(?:sk-[\w-]{8,}|[sr]k_(?:live|test)_\w{10,}|whsec_\w{16,}|(?:gsk|hf)_\w{20,}|xai-\w{20,})",
    r"\b(?:gh[pousr]_\w{20,}|github_pat_\w{20,}|gl(?:pat|dt|rt|ptt|cbt)-[\w.-]{16,})",
    r"\b(?:(?:AKIA|ASIA)[0-9A-Z]{16}|AIza[\w-]{30,}|ya29\.[\w.-]{20,}|GOCSPX-[\w-]{20,})",
    r"\b(?:xox[a-z]|xapp)-[\w-]{10,}|hooks\.slack\.com/services/([\w/]+)",
    r"\b(?:npm_[A-Za-z0-9]{30,}|pypi-[\w-]{30,}|dckr_pat_[\w-]{20,}|do[opr]_v1_\w{30,}|hvs\.[\w-]{20,}|SG\.[\w-]{16,}\.[\w-]{16,})",
    concat!(
        r#"(?i)(?:token|key|secret|passphrase|password|passwd)[\w-]*=(?:"([^"`$\n;|&<>]+)"|'([^'\n`;|&<>()]+)'|("#,
        bare_value!(),
        "))"
    ),
    concat!(
        "(?i)",
        secret_name!(),
        r#"["']?[ \t]*[:=][ \t]*(?:["']([^\s"'`;|&<>()]{4,})["']|([\w+/.~-]*[0-9][\w+/=.~-]{5,}|[\w+/=-]{20,}))"#
    ),
    concat!("(?i)--[a-z-]*", secret_name!(), r#"[ \t]+["']?([\w+/.~@#%!][\w+/=.~@#%!-]{3,})"#),
];

fn compile(pattern: &str) -> Regex {
    // ASCII classes keep the automata small, and every delimiter here is ASCII.
    RegexBuilder::new(pattern).unicode(false).build().expect("the rules are tested")
}

static COMPILED: LazyLock<Vec<Regex>> =
    LazyLock::new(|| RULES.iter().copied().map(compile).collect());
static HEX: LazyLock<Regex> = LazyLock::new(|| compile("[0-9a-fA-F]{32,}"));
static SECRET_FIELD: LazyLock<Regex> =
    LazyLock::new(|| compile(concat!("(?i)(?:", secret_name!(), "|authorization)$")));

pub(crate) fn redact(text: &str) -> String {
    const GIT_COMMIT_ID_BYTES: usize = 40;
    let mut text = text.as_bytes().to_vec();
    for rule in &*COMPILED {
        text = rule.replace_all(&text, hide_secret).into_owned();
    }
    let text = HEX.replace_all(&text, |found: &Captures<'_>| {
        if found[0].len() == GIT_COMMIT_ID_BYTES { found[0].to_vec() } else { MARK.into() }
    });
    String::from_utf8_lossy(&text).into_owned()
}

fn hide_secret(found: &Captures<'_>) -> Vec<u8> {
    let whole = found.get_match();
    let secret = found.iter().skip(1).flatten().next().unwrap_or(whole);
    let (start, end) = (secret.start() - whole.start(), secret.end() - whole.start());
    [&whole.as_bytes()[..start], MARK.as_bytes(), &whole.as_bytes()[end..]].concat()
}

/// Redacts every string in `value`, and hides those whose field is named like a secret.
pub(crate) fn redact_json(value: &mut Value) {
    match value {
        Value::String(text) => *text = redact(text),
        Value::Array(items) => items.iter_mut().for_each(redact_json),
        Value::Object(fields) => {
            for (name, field) in fields {
                if field.is_string() && SECRET_FIELD.is_match(name.as_bytes()) {
                    *field = MARK.into();
                } else {
                    redact_json(field);
                }
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// Made here, so that no scanner takes this file for a leak.
    fn noise(length: usize) -> String {
        "Zq7Xw2Kp".chars().cycle().take(length).collect()
    }

    #[test]
    fn each_shape_of_secret_is_hidden() {
        let pem = |edge| format!("-----{edge} RSA PRIVATE KEY-----");
        let key = format!("{}\n{}\nZq7X==\n{}", pem("BEGIN"), noise(64), pem("END"));
        let mut cases = vec![
            (key.clone(), MARK),
            (key.replace('\n', "\\n"), MARK),
            (key.replace('\n', "\n+"), MARK),
            (format!("{}\n{}", pem("BEGIN"), noise(64)), MARK),
            (format!("\n{}\nZq7X==\n{}\n", noise(70), pem("END")), "\n[redacted]\n[redacted]\n"),
            ("ab12".repeat(8), MARK),
            ("ab12".repeat(16), MARK),
            (format!("eyJ{0}.{0}.{0}", noise(12)), MARK),
            (format!("AKIA{}", noise(16).to_uppercase()), MARK),
        ];
        for prefix in ["sk-ant-", "ghp_", "github_pat_", "glpat-", "AIza", "xoxb-", "npm_", "hf_"] {
            cases.push((format!("{prefix}{}", noise(36)), MARK));
        }
        for (text, expected) in [
            ("-H 'Authorization: Bearer abcdef'", "-H 'Authorization: Bearer [redacted]'"),
            ("bearer abc.123", "bearer [redacted]"),
            ("API_TOKEN=hunter2 make", "API_TOKEN=[redacted] make"),
            ("MY_KEY=\"two words\"", "MY_KEY=\"[redacted]\""),
            ("DB_PASSWORD=pa$sw,ord", "DB_PASSWORD=[redacted]"),
            ("psql postgres://ann:p@ss@db/x", "psql postgres://ann:[redacted]@db/x"),
            ("{\"password\": \"hunter\"}", "{\"password\": \"[redacted]\"}"),
            ("aws_secret_access_key = wJal9/K7MDENG", "aws_secret_access_key = [redacted]"),
            ("login --password hunter2 ann", "login --password [redacted] ann"),
        ] {
            cases.push((text.into(), expected));
        }
        for (text, expected) in cases {
            assert_eq!(redact(&format!("é {text} é")), format!("é {expected} é"));
        }
    }

    #[test]
    fn ordinary_text_stays_readable() {
        for text in [
            &format!("git show {}", "ab12".repeat(10)),
            "the task-runner-service and risk-assessment docs",
            "if key == other { token: String }",
            "the bearer of the token",
            "https://example.org:8080/a@b and git@example.org:a/b",
            "3d633f91-5839-4675-ab24-2ed0547371b8",
        ] {
            assert_eq!(redact(text), text);
        }
    }

    #[test]
    fn a_command_cannot_hide_as_a_secret() {
        for text in [
            "KEY=$(evil) ls",
            "KEY=a$(evil)",
            "KEY=\"$(evil)\"",
            "KEY=`evil`",
            "KEY=a;evil",
            "echo bearer\n./evil-1.sh",
            "echo \"KEY=\"; evil; echo \"\"",
            "echo 'KEY='; evil; echo ''",
            "curl x://a:b;evil;@c",
            "-----BEGIN PRIVATE KEY-----\nrun evil now\n-----END PRIVATE KEY-----",
        ] {
            assert!(redact(text).contains("evil"), "{text}");
        }
    }

    #[test]
    fn json_is_redacted_at_every_depth() {
        let mut meta = json!({"a": [{"cmd": "TOKEN=x1 run", "apiKey": "plain", "tokens": 3}]});
        redact_json(&mut meta);
        assert_eq!(
            meta,
            json!({"a": [{"cmd": "TOKEN=[redacted] run", "apiKey": MARK, "tokens": 3}]})
        );
    }
}
