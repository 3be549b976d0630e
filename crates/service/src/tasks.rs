//! The task board. Changes go through the core, and reading through the store.

use std::time::Duration;

use tokio::time::Instant;
use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{ClaimNext, ClaimTask, CreateTasks, EndWork, PatchTask};
use wardroom_proto::task::{NewTask, Outcome, Task, TaskId, TaskPatch, TaskQuery, TaskState};
use wardroom_proto::{ChannelName, EventKind};
use wardroom_store::Entry;

use crate::Session;

const PAGE: u32 = 200;

fn matches(query: &TaskQuery, task: &Task) -> bool {
    query.state.is_none_or(|state| task.state == state)
        && query.channel.as_ref().is_none_or(|name| task.channel == *name)
        && (query.nick.is_none() || [&task.assignee, &task.holder].contains(&&query.nick))
}

impl Session {
    pub async fn create_tasks(&self, plan: Vec<NewTask>) -> Result<Vec<Task>, Refusal> {
        self.hub().perform(CreateTasks(self.caller, plan)).await
    }

    pub async fn patch_task(&self, id: TaskId, patch: TaskPatch) -> Result<Task, Refusal> {
        self.hub().perform(PatchTask(self.caller, id, patch)).await
    }

    pub async fn claim_task(&self, id: TaskId) -> Result<Task, Refusal> {
        self.hub().perform(ClaimTask(self.caller, id)).await
    }

    /// Claims the best ready task, waiting up to `wait` for there to be one.
    pub async fn claim_next(
        &self,
        channel: Option<ChannelName>,
        wait: Duration,
    ) -> Result<Option<Task>, Refusal> {
        let (since, deadline) = (self.hub().head(), Instant::now() + wait);
        let claim = || self.hub().perform(ClaimNext(self.caller, channel.clone()));
        let is_ready = |entry: &Entry| {
            entry.event().is_some_and(|event| {
                matches!(event.kind, EventKind::Task { state: TaskState::Ready, .. })
            })
        };
        let mut task = claim().await?;
        let mut news = self.clone().subscribe(None, Some(since))?;
        while task.is_none() && news.sees(deadline, is_ready).await? {
            task = claim().await?;
        }
        Ok(task)
    }

    pub async fn end_work(
        &self,
        id: TaskId,
        outcome: Outcome,
        note: String,
    ) -> Result<Task, Refusal> {
        self.hub().perform(EndWork { caller: self.caller, id, outcome, note }).await
    }

    pub async fn task(&self, id: TaskId) -> Result<Task, Refusal> {
        self.authority().may_read(None)?;
        let (record, reader) = (self.hub().store().task(id).await?, self.current_reader().await?);
        Ok(record
            .filter(|record| reader.may_read_task(record))
            .ok_or(Refusal::NoSuch("task"))?
            .task)
    }

    pub async fn tasks(&self, query: TaskQuery, limit: u32) -> Result<Vec<Task>, Refusal> {
        self.authority().may_read(query.channel.as_ref())?;
        let only_open = query.state.map_or(!query.all, TaskState::is_open);
        let (mut found, mut cursor) = (Vec::new(), Some(query.after.unwrap_or_default()));
        while let Some(after) = cursor.filter(|_| found.len() < limit as usize) {
            let (page, reader) = (
                self.hub().store().tasks(after, only_open, PAGE).await?,
                self.current_reader().await?,
            );
            cursor = page.get(PAGE as usize - 1).map(|last| last.task.id);
            let readable = page.into_iter().filter(|record| reader.may_read_task(record));
            found.extend(readable.map(|record| record.task).filter(|task| matches(&query, task)));
        }
        found.truncate(limit as usize);
        Ok(found)
    }
}
