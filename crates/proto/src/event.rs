use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::api::AgentState;
use crate::approval::{ApprovalId, Decision};
use crate::command::Verb;
use crate::task::{TaskId, TaskState};
use crate::{ChannelName, MsgId, Nick, Receipt, Role, Seq, Timestamp};

/// A log entry that is not a message.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Event {
    /// Its position in the log, which it shares with messages.
    pub seq: Seq,
    /// Its id.
    pub msgid: MsgId,
    /// When it was stored.
    pub at: Timestamp,
    /// The channel that it happened in, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel: Option<ChannelName>,
    /// Whom it is about.
    pub nick: Nick,
    /// What happened.
    #[serde(flatten)]
    pub kind: EventKind,
}

/// What an [`Event`] records. The log stores this JSON, so a name here never changes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum EventKind {
    /// The nick joined the channel.
    Join {
        /// The channel modes that it was given, such as `o`.
        modes: Vec<char>,
    },
    /// The nick left the channel.
    Part {
        /// What it said on leaving.
        #[serde(skip_serializing_if = "Option::is_none")]
        reason: Option<String>,
    },
    /// The nick left the server while in the channel.
    Quit {
        /// Why.
        reason: String,
    },
    /// The nick, a member of the channel, took another.
    Nick {
        /// The new nick.
        new_nick: Nick,
    },
    /// The nick set the channel's topic.
    Topic {
        /// The new topic; empty if it was cleared.
        topic: String,
    },
    /// The nick sent IRC client tags with no text, such as a reaction.
    Tags {
        /// The recipient, unless they went to the channel.
        #[serde(skip_serializing_if = "Option::is_none")]
        to: Option<Nick>,
        /// The tags, as IRC writes them.
        tags: String,
    },
    /// The nick changed the channel's modes.
    Mode {
        /// As IRC writes them, such as `+b m:ann!*@*`. A key is left out.
        changes: String,
    },
    /// The nick removed someone from the channel.
    Kick {
        /// Whom.
        target: Nick,
        /// Why.
        reason: String,
    },
    /// The nick disconnected someone.
    Kill {
        /// Whom.
        target: Nick,
        /// Why.
        reason: String,
    },
    /// The nick removed a message.
    Redaction {
        /// Which.
        message: MsgId,
        /// Why.
        #[serde(skip_serializing_if = "Option::is_none")]
        reason: Option<String>,
    },
    /// Stands in the place of a message of the nick's that was removed.
    Redacted,
    /// An account was created.
    Registered {
        /// Its role.
        role: Role,
    },
    /// An account got a new passphrase.
    Rotated,
    /// An account was revoked.
    Revoked,
    /// The nick changed how the channel is set up.
    ChannelChanged,
    /// The nick deleted a channel.
    ChannelDeleted {
        /// Which.
        name: ChannelName,
        /// If so, only admins are told.
        was_private: bool,
    },
    /// An account was deleted.
    Deleted,
    /// An agent's state changed.
    State {
        /// The new one.
        state: AgentState,
    },
    /// The nick was given a command that its sender may give.
    Command {
        /// Which.
        verb: Verb,
        /// Who gave it.
        by: Nick,
        /// The message that holds it.
        message: MsgId,
    },
    /// The nick asked for permission.
    Approval {
        /// The request.
        id: ApprovalId,
        /// The message that says for what.
        message: MsgId,
    },
    /// The nick's request was answered or withdrawn.
    ApprovalClosed {
        /// The request.
        id: ApprovalId,
        /// The answer, unless it was withdrawn.
        #[serde(skip_serializing_if = "Option::is_none")]
        decision: Option<Decision>,
        /// Who answered.
        #[serde(skip_serializing_if = "Option::is_none")]
        by: Option<Nick>,
    },
    /// The nick has ended the turn that a message entered.
    TurnEnded {
        /// That message.
        reply_to: MsgId,
        /// The messages that hold the turn's final answer.
        answer: Vec<MsgId>,
    },
    /// The nick created or changed a task.
    Task {
        /// Which.
        id: TaskId,
        /// Where it stands now.
        state: TaskState,
    },
    /// A message moved on its way to the nick.
    Receipt {
        /// The message.
        message: MsgId,
        /// Where it stands now.
        #[serde(flatten)]
        receipt: Receipt,
    },
}

impl EventKind {
    /// The `type` of its JSON, and its event name in a stream.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Join { .. } => "join",
            Self::Part { .. } => "part",
            Self::Quit { .. } => "quit",
            Self::Nick { .. } => "nick",
            Self::Topic { .. } => "topic",
            Self::Tags { .. } => "tags",
            Self::Mode { .. } => "mode",
            Self::Kick { .. } => "kick",
            Self::Kill { .. } => "kill",
            Self::Redaction { .. } => "redaction",
            Self::Redacted => "redacted",
            Self::Registered { .. } => "registered",
            Self::Rotated => "rotated",
            Self::Revoked => "revoked",
            Self::ChannelChanged => "channel_changed",
            Self::ChannelDeleted { .. } => "channel_deleted",
            Self::Deleted => "deleted",
            Self::State { .. } => "state",
            Self::Command { .. } => "command",
            Self::Approval { .. } => "approval",
            Self::ApprovalClosed { .. } => "approval_closed",
            Self::Receipt { .. } => "receipt",
            Self::TurnEnded { .. } => "turn_ended",
            Self::Task { .. } => "task",
        }
    }
}
