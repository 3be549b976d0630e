//! Typing a message into a CLI, for when there is no better way in.

use std::io;

use crate::process::Keyboard;
use crate::screen::Screen;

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
    fn input_box(&self, screen: &Screen) -> InputBox;

    /// The text as it must be typed for the CLI to take all of it as words. It has no control
    /// characters but newline and tab, and starts with the sender's name.
    fn defuse(&self, text: &str) -> String;

    /// Types defused text into an empty box and submits it. This may block.
    fn enter(&self, keyboard: &Keyboard<'_>, text: &str) -> io::Result<()>;
}

pub(super) fn paste(text: &str) -> String {
    format!("\x1b[200~{text}\x1b[201~")
}
