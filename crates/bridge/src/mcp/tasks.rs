//! The tools for the task board.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use wardroom_proto::ChannelName;
use wardroom_proto::task::{self, NewTask, Task, TaskId, TaskState, Tasks};

use super::{Api, Outcome, Tools, words};

const PAGE: usize = 100;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Listing {
    /// Show this one in full, with its brief, notes and result.
    id: Option<TaskId>,
    /// Only in this state.
    state: Option<TaskState>,
    /// Only in this channel.
    channel: Option<ChannelName>,
    /// Only with a higher number, for the next page.
    after: Option<TaskId>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Claim {
    /// The task. If not given, the best one that is ready.
    id: Option<TaskId>,
    /// With no id: only from this channel.
    channel: Option<ChannelName>,
    /// With no id: how many seconds to wait for one, up to 60.
    wait: u64,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Finish {
    id: TaskId,
    outcome: task::Outcome,
    /// The result, what the next one needs to know, or what blocks it.
    #[serde(default)]
    note: String,
}

impl<A: Api> Tools<A> {
    pub(super) async fn list_tasks(
        &self,
        Listing { id, state, channel, after }: Listing,
    ) -> Outcome {
        if let Some(id) = id {
            return Ok(words::task(&self.get(&format!("tasks/{id}"), Value::Null).await?));
        }
        let Tasks { tasks } = self
            .get(
                "tasks",
                json!({"state": state, "channel": channel, "after": after, "limit": PAGE}),
            )
            .await?;
        let more = tasks.get(PAGE - 1).map(|last| format!("There may be more after {}.", last.id));
        Ok(words::lines(tasks.iter().map(words::task_line).chain(more), "There are no such tasks."))
    }

    pub(super) async fn create_task(&self, new: NewTask) -> Outcome {
        Ok(words::task_line(&self.post("tasks", json!(new)).await?))
    }

    pub(super) async fn claim_task(&self, Claim { id, channel, wait }: Claim) -> Outcome {
        let task: Option<Task> = match id {
            Some(id) => self.post(&format!("tasks/{id}/claim"), json!({})).await?,
            None => self.post("tasks/claim", json!({"channel": channel, "wait": wait})).await?,
        };
        Ok(task.as_ref().map_or("No task is ready.".into(), words::task))
    }

    pub(super) async fn finish_task(&self, Finish { id, outcome, note }: Finish) -> Outcome {
        Ok(words::task_line(
            &self.post(&format!("tasks/{id}/{outcome}"), json!({"note": note})).await?,
        ))
    }
}
