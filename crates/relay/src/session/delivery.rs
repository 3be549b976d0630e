//! Handing messages to the CLI: in order, once, and never over a draft or a dialog.
//!
//! There are three ways in. A plugin is best, as it needs no keys. Otherwise a hook carries
//! messages while the agent works, and they are typed while it is idle.

use std::time::{Duration, Instant};

use serde_json::Value;
use tokio::sync::oneshot;
use wardroom_proto::Receipt;
use wardroom_proto::api::{AgentState, Standing};

use super::Session;
use super::keys::{Errand, Pressed};
use super::letters::{Hold, Route};
use crate::control::{AttemptId, HookAnswer, Submission, Submitted};
use crate::mirror::one_line;
use crate::process::Console;
use crate::runtime::InputBox;

/// How long a plugin gets to call, at the start or between two calls, before keys are used.
const PLUGIN_GRACE: Duration = Duration::from_secs(3);

/// How long a hook gets to say that it has printed, and an idle CLI to show what was typed.
const HOOK_PATIENCE: Duration = Duration::from_secs(5);
const TYPING_PATIENCE: Duration = Duration::from_secs(20);

/// A CLI may cut a hook's output that is longer.
const MAX_HOOK_BYTES: usize = 8 * 1024;

/// Each interrupt drops a waiting prompt, but so does a hook of the user's that refuses it.
const MAX_DROPS: u32 = 8;

/// A shorter hold is not worth a line in the channel.
const HOLD_WORTH_TELLING: Duration = Duration::from_millis(800);

#[derive(Default)]
pub(super) struct Plugin {
    /// Its call that waits for a prompt.
    waiting: Option<oneshot::Sender<Submission>>,
    /// Since when it could have called and has not.
    missed_since: Option<Instant>,
}

impl Plugin {
    fn is_waiting(&self) -> bool {
        self.waiting.as_ref().is_some_and(|call| !call.is_closed())
    }
}

impl Session {
    /// Moves the waiting letters on if it can, and tells their senders if it cannot.
    pub(super) fn deliver(&mut self) {
        self.expire_attempt();
        let Some(console) = self.console.clone().filter(|_| !self.letters.is_empty()) else {
            return;
        };
        let hold = match &self.letters.attempt {
            Some(_) => self.hold_of_state(),
            None if self.is_paused => Some(Hold::Paused),
            // An interrupt would take the new message with it.
            None if self.readers.may_be_taking()
                || self.is_interrupting()
                || self.told_to_quit.is_some() =>
            {
                Some(Hold::Working)
            }
            None if self.plugin.is_waiting() && !self.letters.waiting[0].needs_keys => {
                return self.submit_to_plugin();
            }
            None => match self.hold_on_typing(&console) {
                None => return self.type_first(),
                hold => hold,
            },
        };
        self.tell_senders(hold);
    }

    fn hold_of_state(&self) -> Option<Hold> {
        match self.state? {
            AgentState::Working => Some(Hold::Working),
            AgentState::Blocked => Some(Hold::Dialog),
            AgentState::Idle | AgentState::Offline => None,
        }
    }

    fn hold_on_typing(&mut self, console: &Console) -> Option<Hold> {
        if let Some(hold) = self.hold_of_state() {
            return Some(hold);
        }
        let input_box = self.runtime.typist().input_box(console);
        let awaits_plugin = input_box != InputBox::Hidden
            && self.runtime.has_plugin()
            && !self.plugin.is_waiting()
            && self.plugin.missed_since.get_or_insert_with(Instant::now).elapsed() < PLUGIN_GRACE;
        let is_starting = awaits_plugin || self.state.is_none();
        match input_box {
            InputBox::Draft if self.erase_restored_prompt() => Some(Hold::Working),
            InputBox::Draft => Some(Hold::Draft),
            _ if is_starting => Some(Hold::Starting),
            InputBox::Hidden => Some(Hold::Dialog),
            InputBox::Empty if console.user_is_typing() => Some(Hold::Draft),
            InputBox::Empty => (!self.pressing.is_empty()).then_some(Hold::Working),
        }
    }

    fn tell_senders(&mut self, hold: Option<Hold>) {
        if self.letters.hold.map(|(hold, _)| hold) != hold {
            self.letters.hold = hold.map(|hold| (hold, Instant::now()));
        }
        let lasting = self.letters.hold.filter(|(_, since)| since.elapsed() >= HOLD_WORTH_TELLING);
        let Some((hold, _)) = lasting else { return };
        for letter in self.letters.waiting.iter_mut().filter(|letter| letter.told != Some(hold)) {
            self.uplink.set_receipt(letter.origin.message, Receipt::held(hold.reason()));
            if hold.needs_someone() && !letter.told.is_some_and(Hold::needs_someone) {
                self.mirror
                    .answer(&letter.origin, &format!("your message is waiting: {}", hold.reason()));
            }
            letter.told = Some(hold);
        }
    }

    fn expire_attempt(&mut self) {
        let is_idle = self.state == Some(AgentState::Idle);
        let Some(attempt) = &mut self.letters.attempt else { return };
        match attempt.route {
            Route::Hook if attempt.since.elapsed() > HOOK_PATIENCE => self.letters.attempt = None,
            Route::Keyboard(_) if !is_idle => attempt.since = Instant::now(),
            // It may be in the box, or in the model. Typing it again could double it.
            Route::Keyboard(_) if attempt.since.elapsed() > TYPING_PATIENCE => {
                self.fail_attempt(
                    "it was typed, but the agent did not take it; look at its screen",
                );
            }
            _ => {}
        }
    }

    pub(super) fn confirm(&mut self, id: AttemptId) {
        let Some(attempt) = self.letters.attempt.as_ref().filter(|attempt| attempt.id == id) else {
            return;
        };
        // Otherwise the log shows where it entered, which may be after answers still to come.
        let is_unlogged = attempt.route == Route::Hook || !self.runtime.typist().confirms();
        if is_unlogged && attempt.route != Route::Hook {
            self.mirror.begin_turn();
        }
        for letter in self.letters.finish() {
            self.uplink.set_receipt(letter.origin.message, Receipt::DELIVERED);
            if letter.standing == Standing::Instruction {
                self.mirror.instructor = Some(letter.origin.sender.clone());
            }
            if is_unlogged {
                self.mirror.also_answering(letter.origin);
            }
        }
    }

    fn fail_attempt(&mut self, reason: &str) {
        for letter in self.letters.finish() {
            self.refuse(&letter.origin, reason);
        }
    }

    pub(super) fn fail_all(&mut self, reason: &str) {
        self.letters.attempt = None;
        for letter in std::mem::take(&mut self.letters.waiting) {
            self.refuse(&letter.origin, reason);
        }
    }

    pub(super) fn on_plugin_ready(
        &mut self,
        last: Option<Submitted>,
        call: oneshot::Sender<Submission>,
    ) {
        self.plugin = Plugin { waiting: Some(call), missed_since: None };
        let attempt =
            self.letters.attempt.as_ref().filter(|attempt| attempt.route == Route::Plugin);
        let Some(id) = attempt.map(|attempt| attempt.id) else { return };
        let (cause, needs_keys) = match last.filter(|last| last.attempt == id) {
            Some(Submitted { dropped: None, .. }) => return self.confirm(id),
            Some(Submitted { dropped: Some(cause), needs_keys, .. }) => (cause, needs_keys),
            None => ("its plugin restarted".into(), false),
        };
        let Some(letter) = self.letters.waiting.front_mut() else { return };
        (letter.drops, letter.needs_keys) = (letter.drops + 1, needs_keys);
        if letter.drops < MAX_DROPS {
            self.letters.attempt = None;
        } else {
            self.fail_attempt(&format!("the agent refused it: {}", one_line(&cause)));
        }
    }

    fn submit_to_plugin(&mut self) {
        let attempt = self.letters.begin(Route::Plugin, 1);
        let letter = &self.letters.waiting[0];
        let as_user = letter.standing == Standing::Instruction;
        let submission = Submission { attempt, text: letter.text.clone(), as_user };
        if self.plugin.waiting.take().is_none_or(|call| call.send(submission).is_err()) {
            self.letters.attempt = None;
        }
    }

    /// Gives a hook all the letters that fit, if it is one that can carry them.
    pub(super) fn offer_to_hook(&mut self, payload: &Value, reply: oneshot::Sender<HookAnswer>) {
        let is_held = self.is_paused || self.is_interrupting() || self.readers.may_be_taking();
        if is_held || self.letters.attempt.is_some() || self.plugin.is_waiting() {
            return;
        }
        let mut bytes = 0;
        let texts = self.letters.waiting.iter().map(|letter| &*letter.text).take_while(|text| {
            bytes += text.len();
            bytes <= MAX_HOOK_BYTES
        });
        let texts: Vec<_> = texts.collect();
        let (count, text) = (texts.len(), texts.join("\n\n"));
        if let Some(output) = self.runtime.context_output(payload, &text).filter(|_| count > 0) {
            let attempt = self.letters.begin(Route::Hook, count);
            if reply.send(HookAnswer { output: Some(output), attempt: Some(attempt) }).is_err() {
                self.letters.attempt = None;
            }
        }
    }

    fn type_first(&mut self) {
        let typist = self.runtime.typist();
        let text = typist.defuse(&self.letters.waiting[0].text);
        self.letters.begin(Route::Keyboard(text.clone()), 1);
        // It looks once more with the keyboard in hand, when the user cannot get in between.
        self.press(Errand::Message, move |keyboard| {
            let console = keyboard.console;
            let is_safe = !console.user_is_typing() && typist.input_box(console) == InputBox::Empty;
            if is_safe { typist.enter(keyboard, &text).map(|()| true) } else { Ok(false) }
        });
    }

    pub(super) fn on_typed(&mut self, typed: Pressed) {
        let attempt =
            self.letters.attempt.as_ref().filter(|a| matches!(a.route, Route::Keyboard(_)));
        let Some(id) = attempt.map(|attempt| attempt.id) else { return };
        match typed {
            Ok(true) if self.runtime.typist().confirms() => {}
            Ok(true) => self.confirm(id),
            Ok(false) => self.letters.attempt = None,
            Err(error) => self.fail_attempt(&format!("it could not be typed: {error}")),
        }
    }

    pub(super) fn on_accepted(&mut self, prompt: &str) {
        if let Some(attempt) = self.letters.attempt_typing(prompt) {
            self.confirm(attempt);
        }
    }
}
