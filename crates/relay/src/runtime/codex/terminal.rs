//! Codex's composer and dialogs.

use std::io;

use crate::mirror::{Action, ToolCall};
use crate::process::{Console, Keyboard};
use crate::runtime::typing::{InputBox, Typist, paste, squeezed};
use crate::screen::Screen;

/// A dialog shortens a long command.
const COMMAND_PREFIX_BYTES: usize = 80;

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
            let start = squeezed(command.trim().lines().next().unwrap_or_default());
            dialog.starts_with("run")
                && dialog.contains(&start[..start.len().min(COMMAND_PREFIX_BYTES)])
        }
        Action::Edit { .. } | Action::Write { .. } => dialog.starts_with("make"),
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
    assert!(!dialog_is_for(&blocked, &call("ls")));
    assert!(!dialog_is_for(&Screen::showing(dialog), &call("git push")));
}
