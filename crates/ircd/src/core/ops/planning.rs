//! Creating, changing and assigning tasks.

use std::collections::BTreeMap;

use wardroom_proto::task::{Dependency, NewTask, Task, TaskId, TaskPatch, TaskState};
use wardroom_proto::{ChannelName, Nick};
use wardroom_store::{Account, AccountId, ChannelId, TaskRecord};

use super::{Caller, Operation, check_line};
use crate::core::posting::Speaker;
use crate::core::tasks::{assign, reopen};
use crate::core::{Core, Reader, Refusal};

const MAX_TITLE_BYTES: usize = 256;
const MAX_WORDS_BYTES: usize = 16 * 1024;
const MAX_DEPENDENCIES: usize = 100;
const MAX_PLAN: usize = 1000;
const MAX_OPEN: usize = 10_000;

/// A brief, a note or a result.
pub(super) fn check_words(what: &'static str, text: &str) -> Result<(), Refusal> {
    if text.len() > MAX_WORDS_BYTES {
        return Err(Refusal::TooLarge { what, limit: MAX_WORDS_BYTES });
    }
    if text.contains('\0') {
        return Err(Refusal::Invalid(format!("the {what} holds a NUL character; remove it")));
    }
    Ok(())
}

fn check_text(task: &Task) -> Result<(), Refusal> {
    if task.title.trim().is_empty() {
        return Err(Refusal::Invalid("`title` is empty".into()));
    }
    check_line("title", &task.title, MAX_TITLE_BYTES)?;
    check_words("brief", &task.brief)
}

fn cycle(ring: Vec<TaskId>, name: impl Fn(TaskId) -> String) -> Refusal {
    let ring: Vec<_> = ring.into_iter().map(name).collect();
    Refusal::Invalid(format!("these tasks would wait for each other: {}", ring.join(" → ")))
}

/// Creates all of them or none.
pub struct CreateTasks(pub Caller, pub Vec<NewTask>);

impl Operation for CreateTasks {
    type Output = Vec<Task>;

    fn apply(self, core: &mut Core) -> Result<Vec<Task>, Refusal> {
        let ((planner, reader), plan) = (core.planner(self.0)?, self.1);
        if !(1..=MAX_PLAN).contains(&plan.len()) {
            return Err(Refusal::Invalid(format!("a plan has 1 to {MAX_PLAN} `tasks`")));
        }
        if core.state.board.open().len() + plan.len() > MAX_OPEN {
            return Err(Refusal::Conflict(format!(
                "the limit is {MAX_OPEN} open tasks; finish or cancel some"
            )));
        }
        let first = core.state.board.last_id().0 + 1;
        let (numbered, mut keys) = ((first..).map(TaskId).zip(&plan), BTreeMap::new());
        for (id, key) in numbered.clone().filter_map(|(id, new)| Some((id, new.key.as_deref()?))) {
            if keys.insert(key, id).is_some() {
                return Err(Refusal::Invalid(format!("two tasks have the key {key:?}")));
            }
        }
        let draft = |(id, new): (TaskId, &NewTask)| {
            core.draft_task(&reader, &planner.nick, id, new, &keys).map_err(|why| {
                match plan.len() {
                    1 => why,
                    _ => Refusal::Invalid(format!("entry {} of the plan: {why}", id.0 - first + 1)),
                }
            })
        };
        let records = numbered.map(draft).collect::<Result<Vec<_>, _>>()?;
        let waits = records.iter().map(|it| (it.task.id, &it.task.waiting_on[..])).collect();
        if let Some(ring) = core.state.board.find_cycle(&waits) {
            return Err(cycle(ring, |id| {
                keys.iter().filter(|(_, own)| **own == id).map(|(key, _)| *key).collect()
            }));
        }
        let create = |mut record: TaskRecord| {
            record.assigner = record.assignee.and(planner.authority.account());
            record.channel = core.ensure_channel(&record.task.channel);
            record.task.channel = core.state.channels[&record.channel].record.name.clone();
            let mut what = format!("was created by {}", planner.nick);
            what.extend(record.task.assignee.iter().map(|nick| format!(" for {nick}")));
            let task = core.put_task(record, &planner.nick, &what);
            core.tell_assignee(task.id, &Speaker::server());
            task
        };
        Ok(records.into_iter().map(create).collect())
    }
}

pub struct PatchTask(pub Caller, pub TaskId, pub TaskPatch);

impl Operation for PatchTask {
    type Output = Task;

    fn apply(self, core: &mut Core) -> Result<Task, Refusal> {
        let Self(caller, id, TaskPatch { title, brief, priority, assignee, depends_on }) = self;
        let (planner, reader) = core.planner(caller)?;
        let old = core.open_task(&reader, id)?;
        if old.task.state == TaskState::Claimed && (assignee.is_some() || depends_on.is_some()) {
            return Err(Refusal::Conflict(format!("task {id} is claimed; release it first")));
        }
        let mut new = old.clone();
        new.task.title = title.unwrap_or(new.task.title);
        new.task.brief = brief.unwrap_or(new.task.brief);
        new.task.priority = priority.unwrap_or(new.task.priority);
        check_text(&new.task)?;
        if let Some(nick) = &assignee {
            let account =
                nick.as_ref().map(|nick| core.assignable(nick, Some(new.channel))).transpose()?;
            assign(&mut new, account, account.and(planner.authority.account()));
            // Whoever blocked it no longer has a say.
            if new.holder != new.assignee {
                (new.holder, new.task.holder) = (None, None);
            }
        }
        if let Some(ids) = depends_on {
            core.set_dependencies(
                &reader,
                &mut new.task,
                ids.into_iter().map(Dependency::Task),
                &BTreeMap::new(),
            )?;
            if let Some(ring) =
                core.state.board.find_cycle(&[(id, &new.task.waiting_on[..])].into())
            {
                return Err(cycle(ring, |id| id.to_string()));
            }
            if new.task.state != TaskState::Blocked {
                reopen(&mut new);
            }
        }
        if new == *old {
            return Ok(new.task);
        }
        let is_news = new.assignee != old.assignee || new.task.state != old.task.state;
        let what = match &new.task.assignee {
            Some(nick) if new.assignee != old.assignee => {
                format!("was assigned to {nick} by {}", planner.nick)
            }
            _ => format!("was changed by {}", planner.nick),
        };
        let task = core.put_task(new, &planner.nick, &what);
        if is_news {
            core.tell_assignee(id, &Speaker::server());
        }
        Ok(task)
    }
}

impl Core {
    fn planner(&self, caller: Caller) -> Result<(Speaker, Reader), Refusal> {
        let who = self.authority(caller)?;
        who.may_plan()?;
        Ok((self.speaker_named(caller, None, None)?, self.reader_for(&who)))
    }

    /// A task that the reader may read, and that can still change.
    pub(super) fn open_task(&self, reader: &Reader, id: TaskId) -> Result<&TaskRecord, Refusal> {
        let known = self.state.board.standing(id).filter(|(channel, _)| reader.may_enter(*channel));
        let (_, state) = known.ok_or(Refusal::NoSuch("task"))?;
        self.state
            .board
            .get(id)
            .ok_or_else(|| Refusal::Conflict(format!("task {id} is already {state}")))
    }

    /// With no channel, it is one that is about to be created.
    fn assignable(&self, nick: &Nick, channel: Option<ChannelId>) -> Result<&Account, Refusal> {
        let account =
            self.state.account_named(nick).ok_or_else(|| Refusal::NoSuchNick(nick.clone()))?;
        let reader = self.reader_for_account(account);
        if reader.authority.may_hold_tasks().is_err()
            || channel.is_some_and(|id| !reader.may_enter(id))
        {
            return Err(Refusal::Invalid(format!(
                "{nick} cannot take it: an assignee must be able to read and post in the task's channel"
            )));
        }
        Ok(account)
    }

    /// Its channel's id is filled in later, since nothing may be created until all is checked.
    fn draft_task(
        &self,
        reader: &Reader,
        by: &Nick,
        id: TaskId,
        new: &NewTask,
        keys: &BTreeMap<&str, TaskId>,
    ) -> Result<TaskRecord, Refusal> {
        let name = new.channel.clone().unwrap_or(ChannelName::GENERAL);
        let channel = self.state.channel_named(&name).map(|channel| &channel.record);
        match channel {
            Some(channel) if !reader.may_enter(channel.id) => {
                return Err(Refusal::NoSuchChannel(name));
            }
            Some(channel) if channel.settings.archived => return Err(Refusal::Archived(name)),
            None if self.state.retired_names.contains(&name) => {
                return Err(Refusal::NoSuchChannel(name));
            }
            _ => {}
        }
        let mut task = Task {
            id,
            title: new.title.clone(),
            brief: new.brief.clone(),
            priority: new.priority,
            channel: name,
            state: TaskState::Ready,
            assignee: None,
            holder: None,
            depends_on: Vec::new(),
            waiting_on: Vec::new(),
            notes: Vec::new(),
            result: None,
            created_by: by.clone(),
            created_at: self.now.wall,
            updated_at: self.now.wall,
        };
        check_text(&task)?;
        self.set_dependencies(reader, &mut task, new.depends_on.iter().cloned(), keys)?;
        let assignee =
            new.assignee.as_ref().map(|nick| self.assignable(nick, channel.map(|it| it.id)));
        let mut record = TaskRecord {
            task,
            channel: ChannelId::default(),
            assignee: None,
            assigner: None,
            holder: None,
        };
        assign(&mut record, assignee.transpose()?, None);
        reopen(&mut record);
        Ok(record)
    }

    fn set_dependencies(
        &self,
        reader: &Reader,
        task: &mut Task,
        given: impl ExactSizeIterator<Item = Dependency>,
        keys: &BTreeMap<&str, TaskId>,
    ) -> Result<(), Refusal> {
        if given.len() > MAX_DEPENDENCIES {
            return Err(Refusal::Invalid(format!(
                "a task depends on at most {MAX_DEPENDENCIES} others"
            )));
        }
        let resolve = |dependency| match dependency {
            Dependency::Key(key) => keys
                .get(&*key)
                .map(|id| (*id, TaskState::Ready))
                .ok_or(format!("no task of this plan has the key {key:?}")),
            Dependency::Task(id) => match self
                .state
                .board
                .standing(id)
                .filter(|(channel, _)| reader.may_enter(*channel))
            {
                None => Err(format!("there is no task {id}")),
                Some((_, TaskState::Cancelled)) => Err(format!("task {id} was cancelled")),
                Some((_, state)) => Ok((id, state)),
            },
        };
        let states: Result<BTreeMap<_, _>, _> = given.map(resolve).collect();
        let states = states.map_err(|why| Refusal::Invalid(format!("`depends_on`: {why}")))?;
        task.depends_on = states.keys().copied().collect();
        task.waiting_on =
            states.into_iter().filter(|(_, state)| state.is_open()).map(|(id, _)| id).collect();
        Ok(())
    }

    /// A bot's offer of a ready task, or with `None` the end of that offer.
    pub(super) fn offer_task(
        &mut self,
        bot: &Speaker,
        id: TaskId,
        from: Option<AccountId>,
        to: Option<AccountId>,
    ) {
        let unchanged =
            |record: &&TaskRecord| record.task.state == TaskState::Ready && record.assignee == from;
        let Some(mut record) = self.state.board.get(id).filter(unchanged).cloned() else { return };
        assign(&mut record, to.and_then(|id| self.state.accounts.get(&id)).map(Box::as_ref), None);
        let what = match &record.task.assignee {
            Some(nick) => format!("was assigned to {nick} by {}", bot.nick),
            None => "is open to all: its assignee did not claim it".into(),
        };
        self.put_task(record, &bot.nick, &what);
        self.tell_assignee(id, bot);
    }
}
