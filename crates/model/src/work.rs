//! What agents have open: requests for permission, and tasks.

use serde::{Deserialize, Serialize};
use wardroom_proto::approval::Approval;
use wardroom_proto::task::{Task, TaskState};

use crate::{AccountId, ChannelId};

#[derive(Debug, Clone, PartialEq)]
pub struct OpenApproval {
    pub account: AccountId,
    pub approval: Approval,
}

/// A task, with the ids behind its names.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TaskRecord {
    pub task: Task,
    pub channel: ChannelId,
    pub assignee: Option<AccountId>,
    /// Who assigned it, unless a bot did.
    pub assigner: Option<AccountId>,
    pub holder: Option<AccountId>,
}

/// All that the server keeps in memory of a task that is done or cancelled.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FinishedTask {
    pub channel: ChannelId,
    pub state: TaskState,
}
