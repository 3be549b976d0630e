//! Typing into a CLI, for when there is no better way in.

use std::io;

use crate::process::{Console, Keyboard};

pub(crate) const ESCAPE: &str = "\x1b";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum InputBox {
    Empty,
    Draft,
    /// A dialog, a menu, or a screen that is not recognized.
    Hidden,
}

impl From<Option<bool>> for InputBox {
    fn from(is_empty: Option<bool>) -> Self {
        is_empty.map_or(Self::Hidden, |is_empty| if is_empty { Self::Empty } else { Self::Draft })
    }
}

pub(crate) trait Typist: Sync {
    fn input_box(&self, console: &Console) -> InputBox;

    /// The text as it must be typed for the CLI to take all of it as words. It has no control
    /// characters but newline and tab, and starts with the sender's name.
    fn defuse(&self, text: &str) -> String;

    /// Types defused text into an empty box and submits it. This may block.
    fn enter(&self, keyboard: &Keyboard<'_>, text: &str) -> io::Result<()>;

    /// Whether the CLI says when it has taken a prompt. If not, typed is delivered.
    fn confirms(&self) -> bool {
        true
    }

    /// Ends a turn. It is pressed once, and never while idle.
    fn interrupt_key(&self) -> &'static str {
        ESCAPE
    }

    fn interrupt_spares_draft(&self) -> bool {
        true
    }

    /// Removes a line of a prompt that an interrupt has put back in the box, if the CLI does that.
    fn erase_key(&self) -> Option<&'static str> {
        None
    }
}

pub(super) fn paste(text: &str) -> String {
    format!("\x1b[200~{text}\x1b[201~")
}

/// Text with its spaces, line breaks and frames taken out, to find it however it was wrapped.
pub(super) fn squeezed(text: &str) -> String {
    text.chars().filter(char::is_ascii_graphic).collect()
}
