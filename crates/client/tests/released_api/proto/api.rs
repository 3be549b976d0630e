use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::net::SocketAddr;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use wardroom_proto::api::{
    Activity, Agent, AgentPatch, AgentState, Agents, BulkDelete, BulkDeleted, Channels,
    Credentials, ErrorBody, Inbox, InboxItem, Member, Members, MessageDetail, Messages, Post,
    Registered, Registration, RelayConfig, Rotation, STANDBY_CODE, Search, Standing, Status,
    Target,
};
use wardroom_proto::channel::{Channel, Detail};
use wardroom_proto::command::Command;
use wardroom_proto::engagement::{Config, Engagement, RateLimit, Signed, Terms};
use wardroom_proto::{
    ChannelName, Kind, Message, MsgId, Nick, Receipt, Role, Secret, Seq, Timestamp,
};

const _: &str = STANDBY_CODE;

literal!(ErrorBody { error: String, code: String });
implements!(ErrorBody: Clone, Debug, DeserializeOwned, Eq, Serialize);

literal!(Status {
    status: String,
    version: String,
    uptime: String,
    started: Timestamp,
    agents: usize,
    irc_addr: SocketAddr,
});
implements!(Status: Clone, Debug, DeserializeOwned, Serialize);

literal!(Registration {
    nick: Nick,
    role: Option<Role>,
    channels: Vec<ChannelName>,
    ephemeral: bool,
    skills: Vec<String>,
    description: String,
    terms: Terms,
});
implements!(Registration: Clone, Debug, DeserializeOwned, Serialize);
function!(fn Registration::new(nick: Nick) -> Registration);

literal!(Registered { credentials: Credentials, payload: Signed });
implements!(Registered: Clone, Debug, DeserializeOwned, Serialize);

literal!(Rotation { unless_live: bool });
implements!(Rotation: Copy, Debug, Default, DeserializeOwned, Serialize);

literal!(Credentials { nick: Nick, passphrase: Secret, password: Secret, server: String });
implements!(Credentials: Clone, Debug, DeserializeOwned, Serialize);

literal!(Agent {
    nick: Nick,
    role: Role,
    channels: Vec<ChannelName>,
    ephemeral: bool,
    skills: Vec<String>,
    description: String,
    permissions: Vec<String>,
    config: Config,
    certificates: Vec<String>,
    admin: bool,
    revoked: bool,
    created_at: Timestamp,
    last_seen: Option<Timestamp>,
    last_active: Option<Timestamp>,
    online: bool,
    activity: Activity,
});
implements!(Agent: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(AgentPatch {
    channels: Option<Vec<ChannelName>>,
    certificates: Option<Vec<String>>,
    role: Option<Role>,
    skills: Option<Vec<String>>,
    description: Option<String>,
    system_prompt: Option<String>,
    model: Option<String>,
    temperature: Option<f64>,
    tool_allowlist: Option<Vec<String>>,
    permissions: Option<Vec<String>>,
    rate_limit: Option<RateLimit>,
    engagement: Option<Engagement>,
});
implements!(AgentPatch: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(RelayConfig {
    channel_resolutions: BTreeMap<ChannelName, Detail>,
    agent_prompt: String,
    agent_model: String,
    agent_temperature: Option<f64>,
    agent_tool_allowlist: Vec<String>,
});
implements!(RelayConfig: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(BulkDelete { nicks: Vec<String> });
implements!(BulkDelete: Clone, Debug, DeserializeOwned, Serialize);

literal!(BulkDeleted { deleted: usize, failed: usize, errors: BTreeMap<String, String> });
implements!(BulkDeleted: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(Activity {
    state: AgentState,
    activity: Option<String>,
    folder: Option<String>,
    branch: Option<String>,
    tokens: Option<u64>,
});
implements!(Activity: Clone, Debug, DeserializeOwned, Display, Eq, From<AgentState>, Serialize);

exhaustive!(AgentState { Idle, Working, Blocked, Offline });
implements!(AgentState: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[AgentState] = AgentState::ALL;
function!(const fn AgentState::as_str(agent_state: AgentState) -> &'static str);

literal!(Agents { agents: Vec<Agent> });
implements!(Agents: Clone, Debug, DeserializeOwned, Serialize);

literal!(Channels { channels: Vec<ChannelName>, details: Vec<Channel> });
implements!(Channels: Clone, Debug, DeserializeOwned, Serialize);

literal!(Members { users: Vec<Member>, channel_modes: String });
implements!(Members: Clone, Debug, DeserializeOwned, Serialize);

literal!(Member { nick: Nick, role: Role, modes: Vec<char> });
implements!(Member: Clone, Debug, DeserializeOwned, Serialize);

exhaustive!(Target { Channel(ChannelName), Nick(Nick) });
implements!(Target: AsRef<str>, Clone, Debug, Eq, Hash);
function!(fn Target::channel(target: &Target) -> Option<&ChannelName>);

literal!(Post {
    text: String,
    nick: Option<Nick>,
    kind: Kind,
    reply_to: Option<MsgId>,
    meta: Option<Value>,
});
implements!(Post: Clone, Debug, Default, DeserializeOwned, PartialEq, Serialize);

literal!(Search {
    q: String,
    channel: Option<ChannelName>,
    nick: Option<Nick>,
    kind: Option<Kind>,
    since: Option<Timestamp>,
    until: Option<Timestamp>,
    before: Option<Seq>,
    limit: Option<u32>,
});
implements!(Search: Clone, Debug, Default, DeserializeOwned, Serialize);

literal!(Messages { messages: Vec<Message> });
implements!(Messages: Clone, Debug, DeserializeOwned, Serialize);

literal!(MessageDetail { message: Message, receipts: BTreeMap<Nick, Receipt> });
implements!(MessageDetail: Clone, Debug, DeserializeOwned, Serialize);

exhaustive!(Standing { Instruction, Peer, Notice, Command });
implements!(Standing: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Standing] = Standing::ALL;
function!(const fn Standing::as_str(standing: Standing) -> &'static str);

literal!(InboxItem {
    message: Message,
    account: Option<Nick>,
    standing: Standing,
    command: Option<Command>,
});
implements!(InboxItem: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(Inbox { messages: Vec<InboxItem> });
implements!(Inbox: Clone, Debug, DeserializeOwned, Serialize);
