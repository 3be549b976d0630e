//! The CLI's keyboard, which the user and the relay share.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use rustix::termios::{LocalModes, tcgetattr};

use super::output::{Display, write_all};
use crate::lock;
use crate::screen::Screen;

/// How long after a key the screen is trusted to show what it did.
const KEY_SETTLES: Duration = Duration::from_millis(500);

/// The same, for a key that the CLI has not answered with any output.
const UNANSWERED_KEY_SETTLES: Duration = Duration::from_secs(3);

pub(crate) struct Console {
    master: OwnedFd,
    display: Arc<Display>,
    /// Whoever holds this is the one writer.
    keyboard: Mutex<()>,
    /// When the user last pressed a key, and its last byte.
    last_key: Mutex<Option<(Instant, u8)>>,
}

impl Console {
    pub(super) fn new(master: OwnedFd, display: Arc<Display>) -> Self {
        Self { master, display, keyboard: Mutex::default(), last_key: Mutex::default() }
    }

    pub(super) fn master(&self) -> BorrowedFd<'_> {
        self.master.as_fd()
    }

    pub(crate) fn screen(&self) -> MutexGuard<'_, Screen> {
        self.display.screen()
    }

    pub(super) fn user_typed(&self, bytes: &[u8]) {
        let _writer = lock(&self.keyboard);
        if !is_only_reports(bytes) {
            *lock(&self.last_key) = bytes.last().map(|last| (Instant::now(), *last));
        }
        _ = write_all(self.master(), bytes);
    }

    /// Whether the user has pressed a key whose effect may not show yet.
    pub(crate) fn user_is_typing(&self) -> bool {
        let Some((pressed, _)) = *lock(&self.last_key) else { return false };
        let answered = self.screen().last_output() > pressed;
        pressed.elapsed() < if answered { KEY_SETTLES } else { UNANSWERED_KEY_SETTLES }
    }

    pub(crate) fn user_typed_since(&self, time: Instant) -> bool {
        lock(&self.last_key).is_some_and(|(pressed, _)| pressed >= time)
    }

    /// Whether the user has typed since their last Enter, Ctrl+C, Ctrl+D, Ctrl+U or Ctrl+Z.
    pub(crate) fn user_is_mid_line(&self) -> bool {
        lock(&self.last_key).is_some_and(|(_, byte)| !b"\r\n\x03\x04\x15\x1a".contains(&byte))
    }

    /// Whether the kernel edits the program's lines, and whether it shows them.
    pub(crate) fn line_mode(&self) -> LineMode {
        let modes = tcgetattr(self.master()).map_or(LocalModes::empty(), |t| t.local_modes);
        match (modes.contains(LocalModes::ICANON), modes.contains(LocalModes::ECHO)) {
            (false, _) => LineMode::Raw,
            (true, true) => LineMode::Cooked,
            (true, false) => LineMode::Password,
        }
    }

    /// Takes the keyboard. The user's keys wait until it is dropped. This may block, as may typing.
    pub(crate) fn keyboard(&self) -> Keyboard<'_> {
        Keyboard { console: self, _writer: lock(&self.keyboard) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LineMode {
    Raw,
    Cooked,
    Password,
}

pub(crate) struct Keyboard<'a> {
    pub(crate) console: &'a Console,
    _writer: MutexGuard<'a, ()>,
}

impl Keyboard<'_> {
    pub(crate) fn send(&self, keys: &str) -> io::Result<()> {
        write_all(self.console.master(), keys.as_bytes())
    }
}

/// Focus changes, pointer movement and a terminal's answers to queries arrive as input too,
/// but put nothing in a draft.
fn is_only_reports(input: &[u8]) -> bool {
    let is_report = |sequence: &[u8]| {
        matches!(
            sequence,
            b"[I"
                | b"[O"
                | b"\\"
                | [b'[', b'?' | b'>', .., b'c' | b'u' | b'y' | b'n' | b'm']
                | [b'[', b'0'..=b'9', .., b'R']
                | [b']' | b'P', _, _, ..]
        ) || (sequence.starts_with(b"[<35;") && sequence.ends_with(b"M"))
    };
    input.strip_prefix(b"\x1b").is_some_and(|rest| rest.split(|byte| *byte == 0x1b).all(is_report))
}

#[test]
fn a_key_among_reports_counts_as_typing() {
    assert!(is_only_reports(b"\x1b[I\x1b[<35;10;4M\x1b[?62;4c\x1b[3;1R\x1b]11;rgb:0/0/0\x1b\\"));
    for input in [&b"a"[..], b"\x1b", b"\x1b[A", b"\x1b[Ia", b"\x1b[<0;10;4M", b"\x1b[97;1u"] {
        assert!(!is_only_reports(input), "{input:?}");
    }
}
