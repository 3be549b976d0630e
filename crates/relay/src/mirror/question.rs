//! How a request for permission reads. All that would be done is in it, or it is not asked.

use std::path::Path;

use wardroom_proto::MAX_TEXT_BYTES;

use super::text::one_line;
use super::tool::{Action, ToolCall};
use crate::redact::redact;

/// The rest of the message is the question's own line.
const MAX_DETAIL_BYTES: usize = MAX_TEXT_BYTES - 2048;

const MAX_INLINE_COMMAND_BYTES: usize = 200;

pub(super) struct Question {
    /// Completes "may I".
    pub(super) summary: String,
    pub(super) detail: Option<String>,
    /// Whether redaction has taken out more than one word at a stroke, which could be arguments.
    hides_words: bool,
}

impl Question {
    pub(super) fn about(call: &ToolCall, folder: &Path) -> Self {
        let mut hides_words = false;
        let (summary, detail) = match &call.action {
            Action::Run(command) => {
                let (whole, command) = (visible(command), redact(&visible(command)));
                hides_words = command.split_whitespace().count() < whole.split_whitespace().count();
                // A backtick could end the quotation early, and make the rest read as prose.
                if command.len() <= MAX_INLINE_COMMAND_BYTES && !command.contains(['\n', '\t', '`'])
                {
                    return Self { summary: format!("run `{command}`"), detail: None, hides_words };
                }
                (format!("run the command below ({})", one_line(&command)), command)
            }
            Action::Edit { diff, .. } | Action::Write { diff, .. } => {
                (call.line(folder), diff.clone())
            }
            Action::Other(input) => (format!("use {}", call.line(folder)), format!("{input:#}")),
            Action::Read(whole)
            | Action::Glob(whole)
            | Action::Grep(whole)
            | Action::Fetch(whole)
            | Action::Search(whole)
            | Action::Spawn(whole) => {
                let line = call.line(folder);
                let is_cut = line.ends_with('…') || whole.contains(char::is_control);
                (line, if is_cut { whole.clone() } else { String::new() })
            }
        };
        let detail = redact(&visible(detail.trim_end()));
        Self {
            summary: summary.replace('\t', " "),
            detail: Some(detail).filter(|detail| !detail.is_empty()),
            hides_words,
        }
    }

    pub(super) fn shows_all(&self) -> bool {
        !self.hides_words
            && self.detail.as_ref().is_none_or(|detail| detail.len() <= MAX_DETAIL_BYTES)
    }
}

/// Spells out what would hide or reorder text. Removing it would show another command.
fn visible(text: &str) -> String {
    let hides = |c: char| {
        let reorders = matches!(c, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        reorders || (c.is_control() && c != '\n' && c != '\t')
    };
    text.chars().map(|c| if hides(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

#[test]
fn nothing_in_a_command_is_hidden_or_cut() {
    let about =
        |command: &str| Question::about(&ToolCall::of(Action::Run(command.into())), Path::new("/"));
    assert_eq!(about("git push").summary, "run `git push`");
    assert_eq!(about("ls \x1b]0;; rm x\x07\r").summary, r"run `ls \u{1b}]0;; rm x\u{7}\r`");
    let long = format!("{}\nrm x", "true; ".repeat(500));
    assert_eq!(about(&long).detail, Some(long));
    assert!(!about(&"true; ".repeat(11_000)).shows_all());
    assert!(about("TOKEN=x1 make").shows_all() && !about(r#"rm "key=" /home "x""#).shows_all());
}
