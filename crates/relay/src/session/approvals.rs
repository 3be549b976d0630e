//! Requests for permission, which chat and the keyboard can both answer.
//!
//! A request goes to chat only once its dialog shows, so one that the CLI settles by itself
//! alerts nobody. It closes when that dialog does.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use wardroom_proto::api::{AgentState, Standing};
use wardroom_proto::approval::ApprovalId;
use wardroom_proto::command::{Command, Verb};

use super::Session;
use super::keys::Errand;
use crate::control::HookAnswer;
use crate::mirror::{Action, Origin};
use crate::runtime::{Answering, ESCAPE, PermissionRequest};
use crate::uplink::PostId;

/// A request whose dialog has not shown by then was settled some other way.
const TIME_TO_SHOW: Duration = Duration::from_secs(15);

/// The same, while it holds back the hook, and so the dialog, of a later request.
const TIME_TO_SHOW_FIRST: Duration = Duration::from_millis(1500);

/// A dialog that is being redrawn has not gone.
const TIME_TO_VANISH: Duration = Duration::from_millis(250);

const TOO_LATE: &str = "that request was settled at the keyboard first. Nothing was changed";

#[derive(Default)]
pub(super) struct Approvals {
    pending: VecDeque<Pending>,
    /// Answers that overtook the news of their request's id.
    early: Vec<Answer>,
}

struct Pending {
    request: PermissionRequest,
    /// The CLI waits for it until it is answered or dropped.
    hook: Option<oneshot::Sender<HookAnswer>>,
    stage: Stage,
    /// When its dialog was last seen or, before that, became due.
    seen: Instant,
    /// An answer that waits for the keyboard.
    answer: Option<Answer>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unseen,
    /// The server has yet to say its id.
    Asking(PostId),
    Open(ApprovalId),
    /// Too large to show, so it is left to the keyboard.
    Withheld,
}

struct Answer {
    id: ApprovalId,
    origin: Origin,
    /// For a denial, with the reason, which may be empty.
    verdict: Result<(), String>,
}

impl Approvals {
    pub(super) fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    pub(super) fn waiting_for(&self) -> Option<String> {
        self.pending.iter().find_map(|pending| match pending.stage {
            Stage::Open(id) => Some(format!("waiting for approval {id}")),
            _ => None,
        })
    }
}

impl Session {
    pub(super) fn on_permission_request(
        &mut self,
        request: PermissionRequest,
        hook: oneshot::Sender<HookAnswer>,
    ) {
        self.close_where(|pending| {
            request.asker.is_some() && pending.request.asker == request.asker
        });
        let (hook, stage, seen) = (Some(hook), Stage::Unseen, Instant::now());
        self.approvals.pending.push_back(Pending { request, hook, stage, seen, answer: None });
    }

    /// Compares each request with what the CLI shows now.
    pub(super) fn track_approvals(&mut self) {
        for index in 0..self.approvals.pending.len() {
            let shows = self.dialog_shows(index);
            let pending = &mut self.approvals.pending[index];
            if matches!(pending.request.answering, Answering::ByKey { .. }) {
                // Holding back the later hooks leaves one dialog that a key can be meant for.
                if index > 0 || pending.hook.take().is_some() {
                    pending.seen = Instant::now();
                }
            }
            if shows {
                pending.seen = Instant::now();
                if pending.stage == Stage::Unseen {
                    let asked =
                        self.mirror.ask_permission(&pending.request.call, self.admission.only());
                    pending.stage = asked.map_or(Stage::Withheld, Stage::Asking);
                }
            }
        }
        // An answer on its way to the keyboard closes its request when it gets there.
        let is_pressing = !self.pressing.is_empty();
        let has_queue = self.approvals.pending.len() > 1;
        self.close_where(|pending| {
            let patience = match pending.stage {
                Stage::Unseen if has_queue && pending.hook.is_none() => TIME_TO_SHOW_FIRST,
                Stage::Unseen => TIME_TO_SHOW,
                _ => TIME_TO_VANISH,
            };
            let is_gone =
                pending.seen.elapsed() > patience && !(is_pressing && pending.answer.is_some());
            is_gone || pending.hook.as_ref().is_some_and(oneshot::Sender::is_closed)
        });
        self.press_answer();
    }

    fn dialog_shows(&self, index: usize) -> bool {
        let Pending { request, hook, .. } = &self.approvals.pending[index];
        match (request.answering, &self.console) {
            (Answering::ByHook(_), _) => {
                self.state.is_none_or(|state| state == AgentState::Blocked)
            }
            (Answering::ByKey { dialog_is_for, .. }, Some(console)) => {
                index == 0 && hook.is_none() && dialog_is_for(&console.screen(), &request.call)
            }
            (Answering::ByKey { .. }, None) => false,
        }
    }

    /// A turn that has ended asks for nothing.
    pub(super) fn forget_unseen_approvals(&mut self) {
        self.close_where(|pending| pending.stage == Stage::Unseen && pending.hook.is_none());
    }

    /// Of several requests for the same thing, it was the first that ran.
    pub(super) fn on_ran(&mut self, action: &Action) {
        let mut is_first = true;
        self.close_where(|pending| {
            pending.request.call.action == *action && std::mem::take(&mut is_first)
        });
    }

    pub(super) fn close_all_approvals(&mut self) {
        self.close_where(|_| true);
    }

    fn close_where(&mut self, is_over: impl FnMut(&Pending) -> bool) {
        let (over, rest): (VecDeque<_>, _) = self.approvals.pending.drain(..).partition(is_over);
        self.approvals.pending = rest;
        for pending in over {
            match (pending.answer, pending.stage) {
                (Some(answer), _) => self.conclude(&answer.origin, Err(TOO_LATE.into())),
                (None, Stage::Open(id)) => self.uplink.withdraw_approval(id),
                // If it has gone out all the same, it is withdrawn when its id arrives.
                (None, Stage::Asking(post)) => self.uplink.cancel(post),
                (None, Stage::Unseen | Stage::Withheld) => {}
            }
        }
    }

    pub(super) fn on_approval_opened(&mut self, post: PostId, id: ApprovalId) {
        match self.approvals.pending.iter_mut().find(|pending| pending.stage == Stage::Asking(post))
        {
            Some(pending) => pending.stage = Stage::Open(id),
            None => self.uplink.withdraw_approval(id),
        }
        for answer in std::mem::take(&mut self.approvals.early) {
            self.apply(answer);
        }
    }

    /// The server has forgotten the old account's requests.
    pub(super) fn ask_approvals_again(&mut self) {
        let open = self.approvals.pending.iter_mut().filter(|p| matches!(p.stage, Stage::Open(_)));
        open.for_each(|pending| pending.stage = Stage::Unseen);
    }

    pub(super) fn on_answer(&mut self, origin: Origin, command: &Command) {
        let (id, reason) = command.split_argument();
        let verdict = if command.verb == Verb::Approve { Ok(()) } else { Err(reason.into()) };
        match id.parse() {
            Ok(id) => self.apply(Answer { id, origin, verdict }),
            Err(error) => self.conclude(&origin, Err(format!("{error}"))),
        }
    }

    fn apply(&mut self, answer: Answer) {
        // The keyboard may have answered a moment ago.
        self.read_files();
        let pending = &self.approvals.pending;
        let index = pending.iter().position(|pending| pending.stage == Stage::Open(answer.id));
        let Some(index) = index else {
            if pending.iter().any(|pending| matches!(pending.stage, Stage::Asking(_))) {
                return self.approvals.early.push(answer);
            }
            return self.conclude(&answer.origin, Err(TOO_LATE.into()));
        };
        let Answering::ByHook(output) = pending[index].request.answering else {
            self.approvals.pending[index].answer = Some(answer);
            return;
        };
        let shows = self.dialog_shows(index);
        let denial = answer.verdict.as_ref().err().map(|why| denial(&answer.origin, why));
        let output = Some(output(denial.as_deref().map_or(Ok(()), Err)));
        let hook = self.approvals.pending.remove(index).and_then(|pending| pending.hook);
        let is_taken = shows
            && hook.is_some_and(|hook| hook.send(HookAnswer { output, attempt: None }).is_ok());
        self.conclude(
            &answer.origin,
            if is_taken { Ok(answer.outcome()) } else { Err(TOO_LATE.into()) },
        );
    }

    fn press_answer(&mut self) {
        let Some(Pending { request, answer: Some(answer), .. }) = self.approvals.pending.front()
        else {
            return;
        };
        let Answering::ByKey { allow, dialog_is_for } = request.answering else { return };
        if !self.pressing.is_empty()
            || self.console.as_ref().is_none_or(|console| console.user_is_typing())
        {
            return;
        }
        let (key, call) =
            (if answer.verdict.is_ok() { allow } else { ESCAPE }, request.call.clone());
        self.press(Errand::Answer, move |keyboard| {
            let console = keyboard.console;
            let is_safe = !console.user_is_typing() && dialog_is_for(&console.screen(), &call);
            if is_safe { keyboard.send(key).map(|()| true) } else { Ok(false) }
        });
    }

    pub(super) fn on_answer_pressed(&mut self, was_pressed: bool) {
        let answered = self.approvals.pending.pop_front_if(|p| was_pressed && p.answer.is_some());
        let Some(answer) = answered.and_then(|pending| pending.answer) else { return };
        match &answer.verdict {
            // Esc carries no reason, so the reason follows as a message.
            Err(why) if !why.is_empty() => {
                self.mirror.answer(&answer.origin, &answer.outcome());
                self.enqueue(
                    answer.origin,
                    Standing::Instruction,
                    &format!("I denied that: {why}"),
                    None,
                );
            }
            _ => self.conclude(&answer.origin, Ok(answer.outcome())),
        }
    }
}

impl Answer {
    fn outcome(&self) -> String {
        format!("{} is {}", self.id, if self.verdict.is_ok() { "approved" } else { "denied" })
    }
}

fn denial(origin: &Origin, why: &str) -> String {
    let text = format!("{} denied this: {}", origin.sender, crate::mirror::printable(why));
    text.trim_end_matches([':', ' ']).into()
}
