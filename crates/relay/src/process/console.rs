//! The CLI's screen and keyboard, as the terminal's threads share them with the session.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use tokio::sync::Notify;

use crate::lock;
use crate::screen::Screen;

/// How long after a key the screen is trusted to show what it did.
const KEY_SETTLES: Duration = Duration::from_millis(500);

/// The same, for a key that the CLI has not answered with any output.
const UNANSWERED_KEY_SETTLES: Duration = Duration::from_secs(3);

pub(crate) struct Console {
    master: OwnedFd,
    /// Whoever holds this is the one writer.
    keyboard: Mutex<()>,
    screen: Mutex<Screen>,
    last_key: Mutex<Option<Instant>>,
    changed: Notify,
}

impl Console {
    pub(super) fn new(master: OwnedFd) -> Self {
        let (keyboard, screen, last_key, changed) = Default::default();
        Self { master, keyboard, screen, last_key, changed }
    }

    pub(super) fn master(&self) -> BorrowedFd<'_> {
        self.master.as_fd()
    }

    /// Hold it briefly: output waits for it.
    pub(crate) fn screen(&self) -> MutexGuard<'_, Screen> {
        lock(&self.screen)
    }

    pub(crate) async fn changed(&self) {
        self.changed.notified().await;
    }

    pub(super) fn cli_printed(&self, bytes: &[u8]) {
        self.screen().process(bytes);
        self.changed.notify_one();
    }

    pub(super) fn user_typed(&self, bytes: &[u8]) {
        let _writer = lock(&self.keyboard);
        if !is_only_reports(bytes) {
            *lock(&self.last_key) = Some(Instant::now());
        }
        _ = write_all(self.master(), bytes);
    }

    /// Whether the user has pressed a key whose effect may not show yet.
    pub(crate) fn user_is_typing(&self) -> bool {
        let Some(key) = *lock(&self.last_key) else { return false };
        let answered = self.screen().last_output() > key;
        key.elapsed() < if answered { KEY_SETTLES } else { UNANSWERED_KEY_SETTLES }
    }

    /// Takes the keyboard, unless the user is at it. Their keys wait until it is dropped.
    /// This may block, as may typing.
    pub(crate) fn keyboard(&self) -> Option<Keyboard<'_>> {
        let _writer = lock(&self.keyboard);
        (!self.user_is_typing()).then_some(Keyboard { console: self, _writer })
    }
}

pub(crate) struct Keyboard<'a> {
    console: &'a Console,
    _writer: MutexGuard<'a, ()>,
}

impl Keyboard<'_> {
    pub(crate) fn send(&self, keys: &str) -> io::Result<()> {
        write_all(self.console.master(), keys.as_bytes())
    }

    pub(crate) fn screen(&self) -> MutexGuard<'_, Screen> {
        self.console.screen()
    }
}

/// Focus changes and pointer movement arrive as input too, but put nothing in a draft.
fn is_only_reports(input: &[u8]) -> bool {
    let is_report = |sequence: &[u8]| {
        matches!(sequence, b"[I" | b"[O")
            || (sequence.starts_with(b"[<35;") && sequence.ends_with(b"M"))
    };
    input.strip_prefix(b"\x1b").is_some_and(|rest| rest.split(|byte| *byte == 0x1b).all(is_report))
}

/// Another program may have left the terminal non-blocking.
pub(super) fn write_all(fd: BorrowedFd<'_>, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match rustix::io::write(fd, bytes) {
            Ok(written) => bytes = &bytes[written..],
            Err(Errno::AGAIN) => {
                _ = poll(&mut [PollFd::from_borrowed_fd(fd, PollFlags::OUT)], None)
            }
            Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

#[test]
fn a_key_among_reports_counts_as_typing() {
    assert!(is_only_reports(b"\x1b[I\x1b[<35;10;4M"));
    for input in [&b"a"[..], b"\x1b", b"\x1b[A", b"\x1b[Ia", b"\x1b[<0;10;4M"] {
        assert!(!is_only_reports(input), "{input:?}");
    }
}
