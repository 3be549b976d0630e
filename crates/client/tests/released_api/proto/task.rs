use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::task::{
    Dependency, NewTask, NextTask, Note, Outcome, Plan, Report, Task, TaskId, TaskPatch, TaskQuery,
    TaskState, Tasks,
};
use wardroom_proto::{ChannelName, Nick, Timestamp};

const _: fn(u32) -> TaskId = TaskId;
implements!(TaskId: Copy, Debug, Default, DeserializeOwned, Display, FromStr, Hash, Ord, Serialize);

exhaustive!(TaskState { Waiting, Ready, Claimed, Blocked, Done, Cancelled });
implements!(TaskState: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[TaskState] = TaskState::ALL;
function!(const fn TaskState::as_str(task_state: TaskState) -> &'static str);
function!(const fn TaskState::is_open(task_state: TaskState) -> bool);

literal!(Task {
    id: TaskId,
    title: String,
    brief: String,
    priority: i32,
    channel: ChannelName,
    state: TaskState,
    assignee: Option<Nick>,
    holder: Option<Nick>,
    depends_on: Vec<TaskId>,
    waiting_on: Vec<TaskId>,
    notes: Vec<Note>,
    result: Option<String>,
    created_by: Nick,
    created_at: Timestamp,
    updated_at: Timestamp,
});
implements!(Task: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(Note { by: Nick, at: Timestamp, text: String });
implements!(Note: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(NewTask {
    title: String,
    brief: String,
    priority: i32,
    channel: Option<ChannelName>,
    assignee: Option<Nick>,
    depends_on: Vec<Dependency>,
    key: Option<String>,
});
implements!(NewTask: Clone, Debug, Default, DeserializeOwned, Serialize);

exhaustive!(Dependency { Task(TaskId), Key(String) });
implements!(Dependency: Clone, Debug, DeserializeOwned, Eq, Serialize);

literal!(Plan { tasks: Vec<NewTask> });
implements!(Plan: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(TaskPatch {
    title: Option<String>,
    brief: Option<String>,
    priority: Option<i32>,
    assignee: Option<Option<Nick>>,
    depends_on: Option<Vec<TaskId>>,
});
implements!(TaskPatch: Clone, Debug, Default, DeserializeOwned, Serialize);

exhaustive!(Outcome { Release, Block, Done, Cancel });
implements!(Outcome: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Outcome] = Outcome::ALL;
function!(const fn Outcome::as_str(outcome: Outcome) -> &'static str);

literal!(Report { note: String });
implements!(Report: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(NextTask { channel: Option<ChannelName>, wait: u64 });
implements!(NextTask: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(TaskQuery {
    state: Option<TaskState>,
    all: bool,
    channel: Option<ChannelName>,
    nick: Option<Nick>,
    after: Option<TaskId>,
    limit: Option<u32>,
});
implements!(TaskQuery: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(Tasks { tasks: Vec<Task> });
implements!(Tasks: Clone, Debug, DeserializeOwned, Serialize);
