//! Typing into Claude Code, for when its mod cannot load.

use std::io;

use wardroom_proto::irc::split_text;

use crate::process::{Console, Keyboard};
use crate::runtime::typing::{InputBox, Typist, paste};

/// A longer paste is wrapped in tags that tell the model it may not be the user's words.
const MAX_PASTE_BYTES: usize = 500;

/// A paste that ends a word with one of these attaches that file.
const IMAGE_EXTENSIONS: [&str; 5] = ["png", "jpg", "jpeg", "gif", "webp"];

pub(super) struct ClaudeTypist;

impl Typist for ClaudeTypist {
    fn input_box(&self, console: &Console) -> InputBox {
        console.screen().prompt_is_empty(&["❯", ">"]).into()
    }

    /// An `@` that starts a word attaches a file.
    fn defuse(&self, text: &str) -> String {
        let mut defused = String::new();
        for c in text.chars() {
            if c == '@' && !defused.ends_with(|before: char| before.is_ascii_alphanumeric()) {
                defused.push('\\');
            }
            defused.push(c);
        }
        defused
    }

    /// One write, so that no dialog can open between the text and its Enter. The last space
    /// keeps Enter from completing an emoji or continuing a line.
    fn enter(&self, keyboard: &Keyboard<'_>, text: &str) -> io::Result<()> {
        let keys: String = pieces(&format!("{text} ")).into_iter().map(paste).collect();
        keyboard.send(&format!("{keys}\r"))
    }

    fn erase_key(&self) -> Option<&'static str> {
        Some("\x15")
    }
}

fn pieces(text: &str) -> Vec<&str> {
    let is_image = |rest: &str| {
        let starts_with =
            |ext: &str| rest.get(..ext.len()).is_some_and(|s| s.eq_ignore_ascii_case(ext));
        IMAGE_EXTENSIONS.into_iter().any(starts_with)
    };
    let cuts = text.match_indices(['.', '\n']).map(|(at, mark)| (at + 1, mark));
    let cuts = cuts.filter(|(after, mark)| *mark == "\n" || is_image(&text[*after..]));
    let mut start = 0;
    let parts = cuts
        .map(|(after, _)| after)
        .chain([text.len()])
        .map(|end| &text[std::mem::replace(&mut start, end)..end]);
    parts.flat_map(|part| split_text(part, MAX_PASTE_BYTES)).collect()
}

#[test]
fn nothing_typed_can_attach_a_file() {
    assert_eq!(ClaudeTypist.defuse("a: @x (@y) me@z.org"), r"a: \@x (\@y) me@z.org");
    assert_eq!(pieces("a: see /x.PNG\nb.rs"), ["a: see /x.", "PNG\n", "b.rs"]);
}
