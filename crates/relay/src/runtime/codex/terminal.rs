//! Codex's composer and dialogs.

use std::io;

use crate::mirror::{Action, ToolCall};
use crate::process::{Console, Keyboard};
use crate::runtime::typing::{InputBox, Typist, paste, squeezed};
use crate::screen::Screen;

/// A dialog shortens a long command.
const MAX_SHOWN_BYTES: usize = 200;
const MAX_SHOWN_LINES: usize = 2;

pub(super) struct CodexTypist;

impl Typist for CodexTypist {
    fn input_box(&self, console: &Console) -> InputBox {
        console.screen().prompt_is_empty(&["›", "»"]).into()
    }

    fn defuse(&self, text: &str) -> String {
        text.into()
    }

    /// Tab submits as Enter does, but never answers a dialog. The last space closes a popup.
    fn enter(&self, keyboard: &Keyboard<'_>, text: &str) -> io::Result<()> {
        keyboard.send(&format!("{}\t", paste(&format!("{text} "))))
    }
}

pub(super) fn dialog_is_for(screen: &Screen, call: &ToolCall) -> bool {
    let shown = squeezed(&screen.text());
    let Some((_, dialog)) = shown.rsplit_once("Wouldyouliketo") else { return false };
    let is_this_call = match &call.action {
        Action::Run(command) => {
            let whole = format!("${}1.Yes", squeezed(command));
            let is_short =
                whole.len() <= MAX_SHOWN_BYTES && command.lines().count() <= MAX_SHOWN_LINES;
            let start = squeezed(&command.lines().take(MAX_SHOWN_LINES).collect::<String>());
            let expected =
                if is_short { &whole } else { &start[..start.len().min(MAX_SHOWN_BYTES)] };
            dialog.starts_with("run") && dialog.contains(expected)
        }
        Action::Edit { paths, .. } | Action::Write { paths, .. } => {
            let names = paths.iter().filter_map(|path| path.rsplit('/').next());
            dialog.starts_with("make") && names.map(squeezed).any(|name| dialog.contains(&name))
        }
        _ => false,
    };
    is_this_call && dialog.contains("Yes,proceed(y)") && screen.reported_state() == "blocked"
}

#[test]
fn only_the_open_dialog_for_that_command_counts() {
    let call = |command: &str| ToolCall::of(Action::Run(command.into()));
    let dialog =
        "Would you like to run the following command?\r\n$ git\r\n push\r\n› 1. Yes, proceed (y)";
    let blocked = Screen::showing(&format!("\x1b]7501;state=blocked:app=codex\x1b\\{dialog}"));
    assert!(dialog_is_for(&blocked, &call("git push")));
    assert!(!dialog_is_for(&blocked, &call("git")));
    assert!(!dialog_is_for(&Screen::showing(dialog), &call("git push")));
}
