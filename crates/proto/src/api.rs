//! The bodies of HTTP requests and responses.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::command::Command;
use crate::engagement::{Config, Engagement, RateLimit, Signed, Terms};
use crate::text::{blank_as_none, null_as_default};
use crate::word::word_enum;
use crate::{ChannelName, Kind, Message, MsgId, Nick, Receipt, Role, Secret, Timestamp};

/// The `code` with which a standby refuses every request, having done nothing.
pub const STANDBY_CODE: &str = "standby";

/// The body of every error response.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct ErrorBody {
    /// A sentence that says what to do.
    pub error: String,
    /// A stable word for programs.
    pub code: String,
}

/// `GET /v1/status`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Status {
    /// `ok`, or `degraded` while the store cannot write.
    pub status: String,
    /// The server's version.
    pub version: String,
    /// How long it has run, such as `1h2m3s`.
    pub uptime: String,
    /// When it started.
    pub started: Timestamp,
    /// How many agents are registered.
    pub agents: usize,
    /// The address that IRC listens on.
    pub irc_addr: std::net::SocketAddr,
}

/// `POST /v1/agents/register`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Registration {
    /// The new account's name.
    pub nick: Nick,
    /// Its role; a worker if not given.
    #[serde(rename = "type", alias = "role", default, deserialize_with = "blank_as_none")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<Role>,
    /// The channels that it joins when it comes online.
    #[serde(default, deserialize_with = "null_as_default")]
    pub channels: Vec<ChannelName>,
    /// Whether the server deletes it once it has gone offline.
    #[serde(default)]
    pub ephemeral: bool,
    /// What it is good at, for others to find it by.
    #[serde(default, deserialize_with = "null_as_default")]
    pub skills: Vec<String>,
    /// What it is for.
    #[serde(default, deserialize_with = "null_as_default")]
    pub description: String,
    /// What else its signed payload says.
    #[serde(flatten)]
    pub terms: Terms,
}

impl Registration {
    /// A worker with no channels.
    pub fn new(nick: Nick) -> Self {
        let (role, channels, ephemeral, skills, description, terms) = Default::default();
        Self { nick, role, channels, ephemeral, skills, description, terms }
    }
}

/// The answer to a [`Registration`].
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Registered {
    /// Shown this once.
    pub credentials: Credentials,
    /// Its terms, signed.
    pub payload: Signed,
}

/// `POST /v1/agents/{nick}/rotate`.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
pub struct Rotation {
    /// Refuse if a session may be using the account, instead of ending that session.
    #[serde(default)]
    pub unless_live: bool,
}

/// What an account logs in with.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Credentials {
    /// The account's name.
    pub nick: Nick,
    /// Its SASL password and bearer token.
    pub passphrase: Secret,
    /// The passphrase again, under the name that scuttlectl reads.
    pub password: Secret,
    /// The address that IRC listens on.
    pub server: String,
}

/// A registered account.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Agent {
    /// Its name.
    pub nick: Nick,
    /// Its role.
    #[serde(rename = "type")]
    pub role: Role,
    /// The channels that it joins when it comes online.
    pub channels: Vec<ChannelName>,
    /// Whether the server deletes it once it has gone offline.
    pub ephemeral: bool,
    /// What it is good at.
    pub skills: Vec<String>,
    /// What it is for.
    pub description: String,
    /// The `permissions` of its terms.
    pub permissions: Vec<String>,
    /// Its terms.
    pub config: Config,
    /// The fingerprints that log it in, shown to itself and to those who manage it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub certificates: Vec<String>,
    /// Whether it is an admin's account.
    pub admin: bool,
    /// Whether it has been barred from logging in.
    pub revoked: bool,
    /// When it was registered.
    pub created_at: Timestamp,
    /// When it was last online, if ever.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_seen: Option<Timestamp>,
    /// When it last posted or changed its state, while it is online.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_active: Option<Timestamp>,
    /// Whether it is connected, or has made a request in the last 120 s.
    pub online: bool,
    /// What it is doing. One that is online and reports nothing is idle.
    #[serde(flatten)]
    pub activity: Activity,
}

/// `PATCH /v1/agents/{nick}`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct AgentPatch {
    /// Replaces its channels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channels: Option<Vec<ChannelName>>,
    /// Replaces the SHA-256 fingerprints of the certificates that log it in by SASL EXTERNAL.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificates: Option<Vec<String>>,
    /// Changes its role, which ends its connections.
    #[serde(rename = "type", alias = "role", skip_serializing_if = "Option::is_none")]
    pub role: Option<Role>,
    /// Replaces its skills.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skills: Option<Vec<String>>,
    /// Replaces its description.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Replaces that term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub system_prompt: Option<String>,
    /// Replaces that term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    /// Replaces that term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub temperature: Option<f64>,
    /// Replaces that term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tool_allowlist: Option<Vec<String>>,
    /// Replaces that term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub permissions: Option<Vec<String>>,
    /// Replaces that term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate_limit: Option<RateLimit>,
    /// Replaces that term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub engagement: Option<Engagement>,
}

/// `GET /v1/relay/config`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct RelayConfig {
    /// How much to mirror in the channels that say. It beats a relay's own settings.
    pub channel_resolutions: BTreeMap<ChannelName, crate::channel::Detail>,
    /// The named agent's `system_prompt`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub agent_prompt: String,
    /// Its `model`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub agent_model: String,
    /// Its `temperature`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub agent_temperature: Option<f64>,
    /// Its `tool_allowlist`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub agent_tool_allowlist: Vec<String>,
}

/// `POST /v1/agents/bulk-delete`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct BulkDelete {
    /// Up to 1,000.
    pub nicks: Vec<String>,
}

/// The answer to a [`BulkDelete`].
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct BulkDeleted {
    /// How many are gone.
    pub deleted: usize,
    /// How many are not.
    pub failed: usize,
    /// Why not, for each.
    pub errors: BTreeMap<String, String>,
}

/// What an agent reports about itself with `PUT /v1/me/state`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Activity {
    /// Whether it works or waits.
    pub state: AgentState,
    /// What it works on or waits for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub activity: Option<String>,
    /// Where it runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub folder: Option<String>,
    /// The git branch there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch: Option<String>,
    /// How many tokens the session has used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tokens: Option<u64>,
}

impl From<AgentState> for Activity {
    fn from(state: AgentState) -> Self {
        Self { state, activity: None, folder: None, branch: None, tokens: None }
    }
}

/// As in `working (› make) in /src/api on main, 1200 tokens used`.
impl fmt::Display for Activity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.state)?;
        self.activity.iter().try_for_each(|activity| write!(f, " ({activity})"))?;
        self.folder.iter().try_for_each(|folder| write!(f, " in {folder}"))?;
        self.branch.iter().try_for_each(|branch| write!(f, " on {branch}"))?;
        self.tokens.iter().try_for_each(|tokens| write!(f, ", {tokens} tokens used"))
    }
}

word_enum! {
    /// What an agent is doing.
    pub enum AgentState {
        /// It waits for a prompt.
        Idle = "idle",
        /// It is in the middle of a turn.
        Working = "working",
        /// It waits for a person.
        Blocked = "blocked",
        /// It is not online.
        Offline = "offline",
    }
}

/// `GET /v1/agents`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Agents {
    /// Sorted by nick.
    pub agents: Vec<Agent>,
}

/// `GET /v1/channels`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Channels {
    /// Sorted by name.
    pub channels: Vec<ChannelName>,
    /// With `?details=true`, the same channels described, but for those closed to the caller.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub details: Vec<crate::channel::Channel>,
}

/// `GET /v1/channels/{channel}/users`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Members {
    /// Sorted by nick.
    pub users: Vec<Member>,
    /// The channel's own modes, such as `+nt`.
    pub channel_modes: String,
}

/// Someone in a channel.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Member {
    /// Their nick.
    pub nick: Nick,
    /// Their role.
    pub role: Role,
    /// Their channel modes: `o`, `v` or none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub modes: Vec<char>,
}

/// Where a message goes.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Target {
    /// A channel.
    Channel(ChannelName),
    /// One nick.
    Nick(Nick),
}

impl Target {
    /// The channel, unless it is a nick.
    pub fn channel(&self) -> Option<&ChannelName> {
        match self {
            Self::Channel(channel) => Some(channel),
            Self::Nick(_) => None,
        }
    }
}

impl AsRef<str> for Target {
    fn as_ref(&self) -> &str {
        match self {
            Self::Channel(channel) => channel.as_str(),
            Self::Nick(nick) => nick.as_str(),
        }
    }
}

/// A message to post.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Post {
    /// Up to [`MAX_TEXT_BYTES`](crate::MAX_TEXT_BYTES); it may span lines.
    pub text: String,
    /// Whom a key speaks for. An account can only speak as itself.
    #[serde(default, deserialize_with = "blank_as_none", skip_serializing_if = "Option::is_none")]
    pub nick: Option<Nick>,
    /// Whether it is said or mirrored.
    #[serde(default)]
    pub kind: Kind,
    /// The message that it answers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reply_to: Option<MsgId>,
    /// A JSON object of up to [`MAX_META_BYTES`](crate::MAX_META_BYTES).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub meta: Option<Value>,
}

/// `GET /v1/search`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Search {
    /// Words that must all occur. `"two words"` is a phrase, and `word*` a prefix.
    pub q: String,
    /// Only in this channel.
    #[serde(default, deserialize_with = "blank_as_none")]
    pub channel: Option<ChannelName>,
    /// Only from this nick.
    #[serde(default, deserialize_with = "blank_as_none")]
    pub nick: Option<Nick>,
    /// Only of this kind.
    #[serde(default, deserialize_with = "blank_as_none")]
    pub kind: Option<Kind>,
    /// Only after this time.
    pub since: Option<Timestamp>,
    /// Only before this time.
    pub until: Option<Timestamp>,
    /// Only before this position, for the next page.
    pub before: Option<crate::Seq>,
    /// How many of the newest to give: 50 if not given, and at most 1,000.
    pub limit: Option<u32>,
}

/// A page of history, or of a search.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Messages {
    /// Oldest first.
    pub messages: Vec<Message>,
}

/// `GET /v1/messages/{msgid}`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct MessageDetail {
    /// The message.
    #[serde(flatten)]
    pub message: Message,
    /// What became of it, for each account that it addressed.
    pub receipts: BTreeMap<Nick, Receipt>,
}

word_enum! {
    /// What a message's words count as for its recipient. The server's policy decides.
    pub enum Standing {
        /// From someone who may steer the recipient.
        Instruction = "instruction",
        /// From an equal.
        Peer = "peer",
        /// From a bot or, to a person, from a guest.
        Notice = "notice",
        /// A command that its sender may give. It is never for a model.
        Command = "command",
    }
}

/// A message that waits in an inbox.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct InboxItem {
    /// The message.
    #[serde(flatten)]
    pub message: Message,
    /// The name of the sender's account. On an open server, its nick may be another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub account: Option<Nick>,
    /// What its words count as.
    pub standing: Standing,
    /// The command, if that is its standing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<Command>,
}

/// `GET /v1/inbox`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Inbox {
    /// Oldest first.
    pub messages: Vec<InboxItem>,
}
