//! Pressing keys at the CLI. It happens off the session's thread, since the CLI may not be reading.

use std::io;
use std::thread::sleep;
use std::time::{Duration, Instant};

use wardroom_proto::api::AgentState;

use super::Session;
use crate::process::Keyboard;
use crate::runtime::InputBox;

const MAX_KEYS: usize = 32;

/// Long enough for a CLI not to take two keys for a paste, or Esc for the start of a sequence.
const BETWEEN_KEYS: Duration = Duration::from_millis(200);

/// A second Esc within this time opens a menu.
const BETWEEN_INTERRUPTS: Duration = Duration::from_secs(2);

/// How long after an interrupt a prompt may come back to the box, and is erased from it.
const RESTORED_PROMPT_WINDOW: Duration = Duration::from_secs(10);

const BETWEEN_ERASURES: Duration = Duration::from_millis(30);

const NAMED_KEYS: &[(&str, &str)] = &[
    ("enter", "\r"),
    ("esc", "\x1b"),
    ("escape", "\x1b"),
    ("tab", "\t"),
    ("space", " "),
    ("backspace", "\x7f"),
    ("up", "\x1b[A"),
    ("down", "\x1b[B"),
    ("right", "\x1b[C"),
    ("left", "\x1b[D"),
];

#[derive(Clone, Copy)]
pub(super) struct Interrupt {
    at: Instant,
    box_was_empty: bool,
}

/// What keys were for.
#[derive(Debug, Clone, Copy)]
pub(super) enum Errand {
    Message,
    Answer,
    Other,
}

/// `false` if the user or a dialog got there first, and nothing was pressed.
pub(super) type Pressed = io::Result<bool>;

impl Session {
    pub(super) fn press(
        &mut self,
        errand: Errand,
        keys: impl FnOnce(&Keyboard<'_>) -> Pressed + Send + 'static,
    ) {
        if let Some(console) = self.console.clone() {
            self.pressing.spawn_blocking(move || (errand, keys(&console.keyboard())));
        }
    }

    pub(super) fn on_pressed(&mut self, errand: Errand, pressed: Pressed) {
        match errand {
            Errand::Message => self.on_typed(pressed),
            Errand::Answer => self.on_answer_pressed(pressed.unwrap_or(false)),
            Errand::Other => {}
        }
    }

    pub(super) fn press_each(&mut self, keys: Vec<String>) {
        self.press(Errand::Other, move |keyboard| {
            for key in keys {
                keyboard.send(&key)?;
                sleep(BETWEEN_KEYS);
            }
            Ok(true)
        });
    }

    /// Ends the turn. Any other dialog than a request for permission is left alone.
    pub(super) fn interrupt(&mut self) -> Result<(), &'static str> {
        let (typist, Some(console)) = (self.runtime.typist(), &self.console) else { return Ok(()) };
        let input_box = typist.input_box(console);
        match self.state {
            _ if self.is_interrupting() => return Ok(()),
            Some(AgentState::Working)
                if input_box == InputBox::Draft && !typist.interrupt_spares_draft() =>
            {
                return Err(
                    "not stopped, as someone is typing there; `!keys ctrl-c` does it anyway",
                );
            }
            Some(AgentState::Working) => {}
            Some(AgentState::Blocked) if !self.approvals.is_empty() => {}
            Some(AgentState::Blocked) => return Err("a dialog is open; see !screen and !keys"),
            _ => return Err("there was nothing to stop"),
        }
        self.interrupted =
            Some(Interrupt { at: Instant::now(), box_was_empty: input_box == InputBox::Empty });
        self.press_each(vec![typist.interrupt_key().into()]);
        Ok(())
    }

    pub(super) fn is_interrupting(&self) -> bool {
        let is_recent = self.interrupted.is_some_and(|last| last.at.elapsed() < BETWEEN_INTERRUPTS);
        is_recent && self.state != Some(AgentState::Idle)
    }

    /// Text that our interrupt has put in an empty box is the stopped prompt, not a draft.
    /// Tells whether it is being erased.
    pub(super) fn erase_restored_prompt(&mut self) -> bool {
        let (Some(key), Some(console), Some(Interrupt { at, box_was_empty: true })) =
            (self.runtime.typist().erase_key(), &self.console, self.interrupted)
        else {
            return false;
        };
        // A key from just before the interrupt may not have shown yet.
        let since = at.checked_sub(BETWEEN_INTERRUPTS).unwrap_or(at);
        let is_ours = at.elapsed() < RESTORED_PROMPT_WINDOW && !console.user_typed_since(since);
        if is_ours && self.pressing.is_empty() {
            self.press(Errand::Other, move |keyboard| {
                if !keyboard.console.user_typed_since(since) {
                    keyboard.send(key)?;
                    sleep(BETWEEN_ERASURES);
                }
                Ok(true)
            });
        }
        is_ours
    }
}

/// Each word is a key's name, `ctrl-` and a letter, or text to type.
pub(super) fn parse_keys(words: &str) -> Result<Vec<String>, String> {
    let key = |word: &str| {
        let name = word.to_ascii_lowercase();
        let named =
            NAMED_KEYS.iter().find(|(known, _)| *known == name).map(|(_, key)| (*key).into());
        let letter = ["ctrl-", "ctrl+"].iter().find_map(|prefix| name.strip_prefix(prefix));
        let control = match letter.map(str::as_bytes) {
            Some([letter @ b'a'..=b'z']) => Some(char::from(letter & 0x1f).into()),
            _ => None,
        };
        named.or(control).unwrap_or_else(|| word.replace(char::is_control, ""))
    };
    let keys: Vec<_> = words.split_whitespace().map(key).collect();
    if keys.is_empty() || keys.len() > MAX_KEYS {
        let names: Vec<_> = NAMED_KEYS.iter().map(|(name, _)| *name).collect();
        return Err(format!("give 1 to {MAX_KEYS} keys: {}, ctrl-x, or text", names.join(", ")));
    }
    Ok(keys)
}

#[test]
fn words_become_keys() {
    assert_eq!(
        parse_keys("Down 2 ctrl-C yes ENTER").unwrap(),
        ["\x1b[B", "2", "\x03", "yes", "\r"]
    );
    assert!(parse_keys(" ").is_err() && parse_keys(&"a ".repeat(33)).is_err());
}
