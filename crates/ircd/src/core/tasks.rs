//! What follows from a change to a task: its line, its assignee's inbox, and what waited for it.

use std::sync::Arc;

use wardroom_proto::api::{Post, Target};
use wardroom_proto::envelope::Envelope;
use wardroom_proto::task::{Note, Task, TaskId, TaskState};
use wardroom_proto::{EventKind, Kind, Nick};
use wardroom_store::{Account, AccountId, Change, ChannelId, Parties, TaskRecord};

use super::Core;
use super::posting::{Draft, Speaker};
use super::state::Undo;

const MAX_NOTES: usize = 20;
const MAX_QUOTED_BYTES: usize = 200;

/// Puts a task that nobody holds back among the ready or the waiting.
pub(super) fn reopen(record: &mut TaskRecord) {
    let is_ready = record.task.waiting_on.is_empty();
    record.task.state = if is_ready { TaskState::Ready } else { TaskState::Waiting };
    if record.holder.take().is_some_and(|holder| record.assignee == Some(holder)) {
        assign(record, None, None);
    }
    record.task.holder = None;
}

pub(super) fn assign(record: &mut TaskRecord, to: Option<&Account>, by: Option<AccountId>) {
    record.assigner = by;
    (record.assignee, record.task.assignee) = to.map(|to| (to.id, to.nick.clone())).unzip();
}

/// `what`, and the start of what was said about it.
pub(super) fn with_words(what: String, words: &str) -> String {
    let line = words.split_whitespace().collect::<Vec<_>>().join(" ").replace(char::is_control, "");
    match line.floor_char_boundary(MAX_QUOTED_BYTES) {
        0 => what,
        end if end < line.len() => format!("{what}: {}…", &line[..end]),
        _ => format!("{what}: {line}"),
    }
}

impl Core {
    pub(super) fn add_note(&self, task: &mut Task, by: &Nick, text: String) {
        if !text.is_empty() {
            task.notes.drain(..task.notes.len().saturating_sub(MAX_NOTES - 1));
            task.notes.push(Note { by: by.clone(), at: self.now.wall, text });
        }
    }

    /// Stores a task, and says `what` has happened in its channel.
    pub(super) fn put_task(&mut self, mut record: TaskRecord, by: &Nick, what: &str) -> Task {
        record.task.updated_at = self.now.wall;
        let (task, parties) =
            (record.task.clone(), Parties { channel: Some(record.channel), ..Parties::default() });
        self.store_task(record);
        self.log_event(parties, by.clone(), EventKind::Task { id: task.id, state: task.state });
        let text = format!("task {} \"{}\" {what}", task.id, task.title);
        let post = Post { text, kind: Kind::Status, ..Post::default() };
        // An archived channel takes no line.
        _ = self.post(&Speaker::server(), Draft::new(Target::Channel(task.channel.clone()), post));
        if !task.state.is_open() {
            self.tell_dependents(&task);
        }
        task
    }

    fn store_task(&mut self, record: TaskRecord) {
        let (id, record) = (record.task.id, Arc::new(record));
        self.ledger.write(Change::PutTask(record.clone()));
        let old = self.state.board.set(id, Some(record));
        self.ledger.on_failure(Undo::Task(id, old));
    }

    fn tasks_where(&self, wanted: impl Fn(&TaskRecord) -> bool) -> Vec<TaskRecord> {
        self.state.board.open().filter(|record| wanted(record)).cloned().collect()
    }

    fn tell_dependents(&mut self, finished: &Task) {
        for mut record in self.tasks_where(|record| record.task.waiting_on.contains(&finished.id)) {
            if finished.state == TaskState::Cancelled {
                let why = format!("it depends on task {}, which was cancelled", finished.id);
                record.task.state = TaskState::Blocked;
                self.add_note(&mut record.task, &Nick::SERVER, why.clone());
                self.put_task(record, &Nick::SERVER, &format!("is blocked: {why}"));
                continue;
            }
            record.task.waiting_on.retain(|id| *id != finished.id);
            if record.task.state == TaskState::Waiting && record.task.waiting_on.is_empty() {
                reopen(&mut record);
                let task = self.put_task(record, &Nick::SERVER, "is ready");
                self.tell_assignee(task.id, &Speaker::server());
            } else {
                self.store_task(record);
            }
        }
    }

    /// It comes from whoever assigned it, and so has their standing with the assignee. Failing
    /// that it comes from `bot` with none of their words, since an agent may not listen to them.
    pub(super) fn tell_assignee(&mut self, id: TaskId, bot: &Speaker) {
        let Some(TaskRecord { task, assigner, .. }) = self.state.board.get(id) else { return };
        let Some(assignee) = task.assignee.clone() else { return };
        let next = match task.state {
            TaskState::Ready => format!(
                "Claim it (the tool claim_task, or `wardroom task claim {id}`), do it, and \
                 report (finish_task, or `wardroom task done {id} RESULT`)."
            ),
            state => format!("It is {state} for now. You will be told when it is ready."),
        };
        let whole = format!("Task {id} is assigned to you: {}\n{}", task.title, task.brief);
        let whole = format!("{}\n{next}", whole.trim_end());
        let assigner = assigner
            .and_then(|id| self.state.accounts.get(&id))
            .filter(|account| !account.details.revoked);
        let assigner = assigner
            .map(|account| Speaker::of_account(account))
            .filter(|it| it.authority.may_plan().is_ok());
        if !assigner.is_some_and(|assigner| self.tell(&assigner, &assignee, whole)) {
            self.tell(bot, &assignee, format!("Task {id} is assigned to you.\n{next}"));
        }
    }

    /// Sends a direct message, and tells whether that worked.
    pub(super) fn tell(&mut self, from: &Speaker, to: &Nick, text: String) -> bool {
        let post = Post { text: Envelope::quote(text), ..Post::default() };
        self.post(from, Draft::new(Target::Nick(to.clone()), post)).is_ok()
    }

    /// Takes back what an account holds. If the account is gone, what it is assigned too.
    pub(super) fn return_tasks_of(&mut self, id: AccountId, why: &str) {
        for mut record in
            self.tasks_where(|it| it.task.state == TaskState::Claimed && it.holder == Some(id))
        {
            let what = format!("{} {why}", record.task.holder.as_ref().unwrap_or(&Nick::SERVER));
            reopen(&mut record);
            self.add_note(&mut record.task, &Nick::SERVER, what.clone());
            self.put_task(record, &Nick::SERVER, &format!("is ready again: {what}"));
        }
        if self.state.accounts.get(&id).is_none_or(|account| account.details.revoked) {
            for mut record in self.tasks_where(|record| record.assignee == Some(id)) {
                assign(&mut record, None, None);
                self.put_task(record, &Nick::SERVER, "is open to all: its assignee is gone");
            }
        }
    }

    pub(super) fn expire_claims(&mut self) {
        let claimed =
            self.state.board.open().filter(|record| record.task.state == TaskState::Claimed);
        let is_dead = |id: &AccountId| {
            self.state.accounts.get(id).is_none_or(|account| self.has_died(account))
        };
        for holder in claimed.filter_map(|record| record.holder).filter(is_dead).collect::<Vec<_>>()
        {
            self.step(None, |core| core.return_tasks_of(holder, "went silent while holding it"));
        }
    }

    pub(super) fn cancel_tasks_in(&mut self, channel: ChannelId) {
        let ids: Vec<TaskId> = self
            .state
            .board
            .open()
            .filter(|it| it.channel == channel)
            .map(|it| it.task.id)
            .collect();
        // Cancelling one changes those that depend on it, so each is read afresh.
        for id in ids {
            if let Some(mut record) = self.state.board.get(id).cloned() {
                record.task.state = TaskState::Cancelled;
                self.put_task(record, &Nick::SERVER, "is cancelled: its channel is deleted");
            }
        }
    }
}
