//! The messages that wait for the model. The oldest go first, and one attempt runs at a time.

use std::collections::VecDeque;
use std::time::Instant;

use wardroom_proto::MsgId;
use wardroom_proto::api::{InboxItem, Standing};

use crate::control::AttemptId;
use crate::mirror::Origin;

const MAX_WAITING_BYTES: usize = 4 * 1024 * 1024;
const LETTER_BYTES: usize = 1024;
const MAX_HANDED: usize = 16;

/// Why a message waits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Hold {
    Starting,
    Working,
    Draft,
    Dialog,
    Paused,
}

impl Hold {
    /// Waiting for the start, or for a turn to end, is normal.
    pub(super) fn needs_someone(self) -> bool {
        !matches!(self, Self::Starting | Self::Working)
    }

    pub(super) fn reason(self) -> &'static str {
        match self {
            Self::Starting => "the agent is starting",
            Self::Working => "the agent is working",
            Self::Draft => "someone is typing a draft at the agent's keyboard",
            Self::Dialog => "a dialog or menu is open on the agent's screen",
            Self::Paused => "the session is paused until !resume",
        }
    }
}

pub(super) struct Letter {
    pub(super) origin: Origin,
    pub(super) standing: Standing,
    pub(super) text: String,
    /// As it came, for the agent to read, unless it was a command.
    pub(super) item: Option<InboxItem>,
    /// The last reason that its sender was given.
    pub(super) told: Option<Hold>,
    /// How often the CLI has dropped it.
    pub(super) drops: u32,
    /// Whether the plugin cannot submit it.
    pub(super) needs_keys: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Route {
    Plugin,
    Hook,
    /// With what was typed.
    Keyboard(String),
}

pub(super) struct Attempt {
    pub(super) id: AttemptId,
    pub(super) route: Route,
    /// When it began, or when the CLI was last too busy to confirm it.
    pub(super) since: Instant,
    /// How many letters it carries.
    count: usize,
}

#[derive(Default)]
pub(super) struct Letters {
    pub(super) waiting: VecDeque<Letter>,
    pub(super) attempt: Option<Attempt>,
    /// What holds the letters, and since when.
    pub(super) hold: Option<(Hold, Instant)>,
    last_attempt: AttemptId,
    /// What was typed or submitted and has yet to show in the CLI's log, oldest first.
    handed: VecDeque<(String, Origin)>,
}

impl Letters {
    pub(super) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// False if only someone's doing can release them, and their senders know it.
    pub(super) fn may_move_unprompted(&self) -> bool {
        let hold = self.hold.map(|(hold, _)| hold).filter(|hold| hold.needs_someone());
        self.waiting.back().is_some_and(|last| hold.is_none() || last.told != hold)
    }

    pub(super) fn is_full(&self) -> bool {
        let bytes: usize = self.waiting.iter().map(|letter| letter.text.len() + LETTER_BYTES).sum();
        bytes >= MAX_WAITING_BYTES
    }

    fn in_attempt(&self) -> usize {
        self.attempt.as_ref().map_or(0, |attempt| attempt.count)
    }

    /// Those that cannot be in the CLI yet.
    pub(super) fn unsent(&self) -> impl Iterator<Item = &Letter> {
        self.waiting.iter().skip(self.in_attempt())
    }

    pub(super) fn take_unsent(&mut self, message: MsgId) -> Option<Letter> {
        let index = self.unsent().position(|letter| letter.origin.message == message)?;
        self.waiting.remove(self.in_attempt() + index)
    }

    /// Begins an attempt with the first `count` letters.
    pub(super) fn begin(&mut self, route: Route, count: usize) -> AttemptId {
        if let Some(first) = self.waiting.front().filter(|_| route != Route::Hook) {
            let text = if let Route::Keyboard(typed) = &route { typed } else { &first.text };
            self.handed.retain(|(_, origin)| *origin != first.origin);
            self.handed.drain(..self.handed.len().saturating_sub(MAX_HANDED));
            self.handed.push_back((skeleton(text), first.origin.clone()));
        }
        self.last_attempt.0 += 1;
        self.attempt = Some(Attempt { id: self.last_attempt, route, since: Instant::now(), count });
        self.last_attempt
    }

    /// Ends the attempt for good, and gives its letters.
    pub(super) fn finish(&mut self) -> Vec<Letter> {
        self.hold = None;
        let count = self.attempt.take().map_or(0, |attempt| attempt.count);
        self.waiting.drain(..count).collect()
    }

    /// The attempt that typed `prompt`, if it is the running one.
    pub(super) fn attempt_typing(&self, prompt: &str) -> Option<AttemptId> {
        let attempt = self.attempt.as_ref()?;
        let Route::Keyboard(typed) = &attempt.route else { return None };
        skeleton(prompt).contains(&skeleton(typed)).then_some(attempt.id)
    }

    /// Whose message `text` is, if it is the CLI's record or the terminal's echo of one.
    pub(super) fn take_handed(&mut self, text: &str) -> Option<Origin> {
        let text = skeleton(text);
        let exact = self.handed.iter().position(|(handed, _)| *handed == text);
        let index =
            exact.or_else(|| self.handed.iter().position(|(handed, _)| text.contains(handed)));
        Some(self.handed.remove(index?)?.1)
    }

    /// Keeps only what may already be in the CLI.
    pub(super) fn keep_attempt(&mut self) {
        self.waiting.truncate(self.in_attempt());
    }
}

/// What is left of a text whatever a CLI does to its spaces, escapes and accents.
fn skeleton(text: &str) -> String {
    text.chars().filter(|c| c.is_ascii_graphic() && *c != '\\').collect()
}
