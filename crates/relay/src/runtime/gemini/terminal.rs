//! Gemini CLI's title, input box and dialogs.

use std::io;
use std::thread::sleep;
use std::time::{Duration, Instant};

use wardroom_proto::api::AgentState;

use crate::mirror::ToolCall;
use crate::process::{Console, Keyboard};
use crate::runtime::typing::{InputBox, Typist, paste};
use crate::screen::Screen;

/// An Enter that comes sooner after a paste is taken as part of it.
const PAUSE_AFTER_PASTE: Duration = Duration::from_millis(200);

/// How long the CLI gets to show that it has taken a paste or an Enter.
const REACTION: Duration = Duration::from_secs(2);

const PLACEHOLDER: &str = "Type your message";

pub(super) fn state(screen: &Screen) -> Option<AgentState> {
    Some(match screen.title().trim_start().chars().next()? {
        '✦' | '⏲' => AgentState::Working,
        // This is also shown for a command that has gone quiet.
        '✋' if input_box(screen) != InputBox::Hidden => AgentState::Working,
        '✋' => AgentState::Blocked,
        '◇' if input_box(screen) == InputBox::Hidden && has_menu(screen) => AgentState::Blocked,
        '◇' => AgentState::Idle,
        _ => return None,
    })
}

fn has_menu(screen: &Screen) -> bool {
    screen.rows().any(|row| row.trim_start().starts_with('│') && row.contains("● "))
}

/// The cursor stays in the box. In a draft of several lines it may be below the prompt.
fn input_box(screen: &Screen) -> InputBox {
    let rows: Vec<_> = screen.rows().take(screen.cursor_row() + 1).collect();
    let mut rows = rows.iter().rev().map(|row| row.trim_start_matches('│'));
    let first = rows.by_ref().enumerate().find(|(_, row)| !row.starts_with("   "));
    match first.map(|(above, row)| (above, row.trim_start().split_at_checked(2))) {
        Some((0, Some(("> " | "* ", rest))))
            if rest.starts_with(' ') && rest.trim_start().starts_with(PLACEHOLDER) =>
        {
            InputBox::Empty
        }
        Some((_, Some(("> " | "* " | "! ", _)))) => InputBox::Draft,
        _ => InputBox::Hidden,
    }
}

/// Dialogs come one at a time, each straight after its own hook.
pub(super) fn dialog_is_for(screen: &Screen, _: &ToolCall) -> bool {
    screen.title().contains('✋')
        && input_box(screen) == InputBox::Hidden
        && screen.text().contains("1. Allow once")
}

pub(super) struct GeminiTypist;

impl Typist for GeminiTypist {
    fn input_box(&self, console: &Console) -> InputBox {
        input_box(&console.screen())
    }

    /// An `@` anywhere inlines a file. A backslash before it would cancel ours.
    fn defuse(&self, text: &str) -> String {
        text.replace("\\@", "\\ @").replace('@', "\\@")
    }

    /// Enter answers a dialog, so it is pressed only while the CLI is idle with text in its box.
    fn enter(&self, keyboard: &Keyboard<'_>, text: &str) -> io::Result<()> {
        // `None` once a turn or a dialog has begun.
        let idle_box = || {
            let screen = keyboard.console.screen();
            (state(&screen) == Some(AgentState::Idle)).then(|| input_box(&screen))
        };
        let wait_for = |wanted| {
            let start = Instant::now();
            while idle_box().is_some_and(|shown| shown != wanted) && start.elapsed() < REACTION {
                sleep(Duration::from_millis(10));
            }
            idle_box()
        };
        keyboard.send(&paste(&format!("{text} ")))?;
        // The box may vanish while it is redrawn, and a starved CLI may miss an Enter.
        for _ in 0..3 {
            if wait_for(InputBox::Draft) != Some(InputBox::Draft) {
                break;
            }
            sleep(PAUSE_AFTER_PASTE);
            if idle_box() == Some(InputBox::Draft) {
                keyboard.send("\r")?;
                if wait_for(InputBox::Empty).is_none_or(|shown| shown == InputBox::Empty) {
                    break;
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_box_is_empty_only_with_its_placeholder_under_the_cursor() {
        for (output, expected) in [
            (" >   Type your message or @path", InputBox::Empty),
            ("✦ Type your message\r\n > half", InputBox::Draft),
            (" > one\r\n   two", InputBox::Draft),
            (" !   Type your shell command", InputBox::Draft),
            (" > old prompt\r\n│ ● 1. Allow once │\r\n╰──╯\r\n", InputBox::Hidden),
        ] {
            assert_eq!(input_box(&Screen::showing(output)), expected, "{output:?}");
        }
    }

    #[test]
    fn a_quiet_command_is_not_a_dialog() {
        let titled = |rest: &str| Screen::showing(&format!("\x1b]0;✋  Action Required\x07{rest}"));
        assert_eq!(state(&titled(" >   Type your message")), Some(AgentState::Working));
        assert_eq!(state(&titled("│ ● 1. Allow once\r\n")), Some(AgentState::Blocked));
    }
}
