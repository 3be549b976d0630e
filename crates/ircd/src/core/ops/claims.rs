//! Claiming tasks, and ending work on them. The core has one owner, so a claim is atomic.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use wardroom_proto::api::AgentState;
use wardroom_proto::task::{Outcome, Task, TaskId, TaskState};
use wardroom_proto::{ChannelName, Nick, Role};
use wardroom_store::{AccountId, TaskRecord};

use super::planning::check_words;
use super::{Caller, Operation};
use crate::core::posting::Speaker;
use crate::core::tasks::{reopen, with_words};
use crate::core::{Core, Reader, Refusal};

/// Whoever works on tasks.
struct Hand {
    id: AccountId,
    nick: Nick,
    reader: Reader,
}

/// Its holder may claim a task again, so a retry is safe.
pub struct ClaimTask(pub Caller, pub TaskId);

impl Operation for ClaimTask {
    type Output = Task;

    fn apply(self, core: &mut Core) -> Result<Task, Refusal> {
        let (hand, id) = (core.hand(self.0)?, self.1);
        let record @ TaskRecord { task, .. } = core.open_task(&hand.reader, id)?;
        let why = match (task.state, &task.holder, &task.assignee) {
            (TaskState::Claimed, ..) if record.holder == Some(hand.id) => return Ok(task.clone()),
            _ if core.is_shelved(record) => return Err(Refusal::Archived(task.channel.clone())),
            (TaskState::Claimed, Some(holder), _) => format!("is held by {holder}"),
            (TaskState::Waiting, ..) => {
                let ids: Vec<_> = task.waiting_on.iter().map(TaskId::to_string).collect();
                format!("waits for task {}", ids.join(", "))
            }
            (TaskState::Ready, _, Some(nick)) if record.assignee != Some(hand.id) => {
                format!("is assigned to {nick}")
            }
            (TaskState::Ready, ..) => return Ok(core.claim(record.clone(), &hand)),
            (state, ..) => format!("is {state}; release it first"),
        };
        Err(Refusal::Conflict(format!("task {id} {why}")))
    }
}

/// The caller's own assignments come first, then the highest priority, then the oldest.
pub struct ClaimNext(pub Caller, pub Option<ChannelName>);

impl Operation for ClaimNext {
    type Output = Option<Task>;

    fn apply(self, core: &mut Core) -> Result<Option<Task>, Refusal> {
        let hand = core.hand(self.0)?;
        let fits = |record: &&TaskRecord| {
            record.assignee.is_none_or(|id| id == hand.id)
                && self.1.as_ref().is_none_or(|name| *name == record.task.channel)
                && hand.reader.may_read_task(record)
        };
        let best = core
            .ready_tasks()
            .filter(fits)
            .min_by_key(|record| (record.assignee.is_none(), urgency(record)));
        Ok(best.cloned().map(|record| core.claim(record, &hand)))
    }
}

fn urgency(record: &TaskRecord) -> impl Ord + use<> {
    (Reverse(record.task.priority), record.task.id)
}

pub struct EndWork {
    pub caller: Caller,
    pub id: TaskId,
    pub outcome: Outcome,
    pub note: String,
}

impl Operation for EndWork {
    type Output = Task;

    fn apply(self, core: &mut Core) -> Result<Task, Refusal> {
        let Self { caller, id, outcome, note } = self;
        let Hand { id: account, nick, reader } = core.hand(caller)?;
        let mut record = core.open_task(&reader, id)?.clone();
        check_words("note", &note)?;
        let conflict = |why: &str| Err(Refusal::Conflict(format!("task {id} {why}")));
        match reader.authority.may_plan() {
            Err(refusal) if outcome == Outcome::Cancel => return Err(refusal),
            Err(_) if record.holder != Some(account) => {
                return conflict("is not yours: you have not claimed it, or your claim has lapsed");
            }
            _ => {}
        }
        let displaced =
            record.task.holder.clone().filter(|_| {
                record.task.state == TaskState::Claimed && record.holder != Some(account)
            });
        let is_cancelled = |id: &&TaskId| core.state.board.get(**id).is_none();
        let cancelled = record.task.waiting_on.iter().find(is_cancelled);
        let verb = match (outcome, record.task.state, cancelled) {
            (Outcome::Release, TaskState::Ready | TaskState::Waiting, _) => {
                return conflict("is neither claimed nor blocked");
            }
            (Outcome::Release, _, Some(other)) => {
                return conflict(&format!(
                    "depends on task {other}, which was cancelled; change its dependencies first"
                ));
            }
            (Outcome::Release, ..) => {
                reopen(&mut record);
                "was released"
            }
            (Outcome::Block, ..) if note.trim().is_empty() => {
                return Err(Refusal::Invalid("say why it is blocked".into()));
            }
            (Outcome::Block, ..) => {
                record.task.state = TaskState::Blocked;
                "was blocked"
            }
            (Outcome::Done, ..) if !record.task.waiting_on.is_empty() => {
                return conflict("depends on tasks that are not done");
            }
            (Outcome::Done, ..) => {
                record.task.state = TaskState::Done;
                (record.holder, record.task.holder) = (Some(account), Some(nick.clone()));
                "was finished"
            }
            (Outcome::Cancel, ..) => {
                record.task.state = TaskState::Cancelled;
                "was cancelled"
            }
        };
        let what = with_words(format!("{verb} by {nick}"), &note);
        match outcome {
            Outcome::Done => record.task.result = Some(note).filter(|note| !note.is_empty()),
            _ => core.add_note(&mut record.task, &nick, note),
        }
        let task = core.put_task(record, &nick, &what);
        if task.state == TaskState::Ready {
            core.tell_assignee(id, &Speaker::server());
        }
        if let Some(holder) = displaced {
            let (ender, text) = (
                Speaker::of_account(&core.state.accounts[&account]),
                format!("Stop working on task {id}. It {what}"),
            );
            core.tell(&ender, &holder, text);
        }
        Ok(task)
    }
}

/// Pairs ready tasks that have no assignee with idle workers in their channels, best task first.
pub struct MatchIdleWorkers {
    pub passed_over: BTreeSet<AccountId>,
    /// If not empty, only tasks in these.
    pub channels: Vec<ChannelName>,
}

impl Operation for MatchIdleWorkers {
    type Output = Vec<(TaskId, AccountId)>;

    fn apply(self, core: &mut Core) -> Result<Self::Output, Refusal> {
        let mut taken = self.passed_over;
        taken.extend(core.state.board.open().filter_map(|record| match record.task.state {
            TaskState::Claimed => record.holder,
            TaskState::Ready => record.assignee,
            _ => None,
        }));
        let is_wanted = |record: &&TaskRecord| {
            record.assignee.is_none()
                && (self.channels.is_empty() || self.channels.contains(&record.task.channel))
        };
        let mut tasks: Vec<_> = core.ready_tasks().filter(is_wanted).collect();
        tasks.sort_by_key(|record| urgency(record));
        let mut full = BTreeSet::new();
        let pair = |record: &TaskRecord| {
            let channel = core
                .state
                .channels
                .get(&record.channel)
                .filter(|_| !full.contains(&record.channel))?;
            let members = channel.members.keys().map(|user| &core.state.users[*user]);
            let idle = members.filter(|user| {
                user.role == Role::Worker
                    && user.activity.as_ref().is_none_or(|now| now.state == AgentState::Idle)
            });
            let worker = idle.filter_map(|user| user.account_id()).find(|id| taken.insert(*id));
            full.extend(worker.is_none().then_some(record.channel));
            Some((record.task.id, worker?))
        };
        Ok(tasks.into_iter().filter_map(pair).collect())
    }
}

impl Core {
    fn hand(&self, caller: Caller) -> Result<Hand, Refusal> {
        let who = self.authority(caller)?;
        who.may_hold_tasks()?;
        let account = self.own_account(&who).ok_or(Refusal::Unauthenticated)?;
        Ok(Hand { id: account.id, nick: account.nick.clone(), reader: self.reader_for(&who) })
    }

    fn is_shelved(&self, record: &TaskRecord) -> bool {
        self.state
            .channels
            .get(&record.channel)
            .is_none_or(|channel| channel.record.settings.archived)
    }

    fn ready_tasks(&self) -> impl Iterator<Item = &TaskRecord> {
        self.state
            .board
            .open()
            .filter(|record| record.task.state == TaskState::Ready && !self.is_shelved(record))
    }

    fn claim(&mut self, mut record: TaskRecord, hand: &Hand) -> Task {
        // An admin key's request does not do this by itself.
        self.renew_lease(hand.id);
        record.task.state = TaskState::Claimed;
        (record.holder, record.task.holder) = (Some(hand.id), Some(hand.nick.clone()));
        self.put_task(record, &hand.nick, &format!("was claimed by {}", hand.nick))
    }
}
