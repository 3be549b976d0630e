use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use wardroom_proto::api::AgentState;
use wardroom_proto::approval::{ApprovalId, Decision};
use wardroom_proto::command::Verb;
use wardroom_proto::task::{TaskId, TaskState};
use wardroom_proto::{
    ChannelName, Event, EventKind, InvalidMsgId, InvalidPeriod, Kind, MAX_META_BYTES,
    MAX_TEXT_BYTES, Message, MsgId, NameError, Nick, Period, Receipt, ReceiptState, Role, Secret,
    Seq, Timestamp, UnknownWord,
};

literal!(Event {
    seq: Seq,
    msgid: MsgId,
    at: Timestamp,
    channel: Option<ChannelName>,
    nick: Nick,
    kind: EventKind,
});
implements!(Event: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

exhaustive!(EventKind {
    Join { modes: Vec<char> },
    Part { reason: Option<String> },
    Quit { reason: String },
    Nick { new_nick: Nick },
    Topic { topic: String },
    Tags { to: Option<Nick>, tags: String },
    Mode { changes: String },
    Kick { target: Nick, reason: String },
    Kill { target: Nick, reason: String },
    Redaction { message: MsgId, reason: Option<String> },
    Redacted,
    Registered { role: Role },
    Rotated,
    Revoked,
    ChannelChanged,
    ChannelDeleted { name: ChannelName, was_private: bool },
    Deleted,
    State { state: AgentState },
    Command { verb: Verb, by: Nick, message: MsgId },
    Approval { id: ApprovalId, message: MsgId },
    ApprovalClosed { id: ApprovalId, decision: Option<Decision>, by: Option<Nick> },
    TurnEnded { reply_to: MsgId, answer: Vec<MsgId> },
    Task { id: TaskId, state: TaskState },
    Receipt { message: MsgId, receipt: Receipt },
});
implements!(EventKind: Clone, Debug, DeserializeOwned, PartialEq, Serialize);
function!(fn EventKind::name(event_kind: &EventKind) -> &'static str);

exhaustive!(Kind { Say, Reply, Tool, Prompt, Thought, Status, Approval });
implements!(Kind: Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Kind] = Kind::ALL;
function!(const fn Kind::as_str(kind: Kind) -> &'static str);

const _: usize = MAX_META_BYTES;
const _: usize = MAX_TEXT_BYTES;

literal!(Message {
    seq: Seq,
    msgid: MsgId,
    at: Timestamp,
    channel: Option<ChannelName>,
    to: Option<Nick>,
    nick: Nick,
    role: Role,
    kind: Kind,
    text: String,
    reply_to: Option<MsgId>,
    via: Option<String>,
    meta: Option<Value>,
});
implements!(Message: Clone, Debug, DeserializeOwned, PartialEq, Serialize);
function!(fn Message::is_mirrored(message: &Message) -> bool);
function!(fn Message::may_reach_a_model(message: &Message) -> bool);

literal!(Receipt { state: ReceiptState, reason: Option<String> });
implements!(Receipt: Clone, Debug, DeserializeOwned, Eq, Serialize);
const _: Receipt = Receipt::QUEUED;
const _: Receipt = Receipt::DELIVERED;
function!(fn Receipt::held(reason: impl Into<String>) -> Receipt);
function!(fn Receipt::failed(reason: impl Into<String>) -> Receipt);

exhaustive!(ReceiptState { Queued, Delivered, Failed });
implements!(ReceiptState: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[ReceiptState] = ReceiptState::ALL;
function!(const fn ReceiptState::as_str(receipt_state: ReceiptState) -> &'static str);

exhaustive!(Role { Operator, Orchestrator, Worker, Observer, Bot, Guest });
implements!(Role: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Role] = Role::ALL;
function!(const fn Role::as_str(role: Role) -> &'static str);
function!(const fn Role::is_agent(role: Role) -> bool);

implements!(
    ChannelName: AsRef<str>, Clone, Debug, DeserializeOwned, Display, FromStr, Hash, Ord, Serialize
);
const _: usize = ChannelName::MAX_BYTES;
const _: ChannelName = ChannelName::GENERAL;
function!(fn ChannelName::from_irc(text: &str) -> Option<ChannelName>);
function!(fn ChannelName::as_str(channel_name: &ChannelName) -> &str);

exhaustive!(NameError { Nick(String), Channel(String) });
implements!(NameError: Clone, Eq, std::error::Error);

implements!(
    Nick: AsRef<str>, Clone, Debug, DeserializeOwned, Display, FromStr, Hash, Ord, Serialize
);
const _: usize = Nick::MAX_BYTES;
const _: Nick = Nick::SERVER;
const _: Nick = Nick::ADMIN;
function!(fn Nick::is_plain(nick: &Nick) -> bool);
function!(fn Nick::is_reserved(nick: &Nick) -> bool);
function!(fn Nick::as_str(nick: &Nick) -> &str);

implements!(InvalidPeriod: Clone, Eq, std::error::Error);

const _: fn(Duration) -> Period = Period;
implements!(Period: Copy, Debug, Default, DeserializeOwned, Display, FromStr, Ord, Serialize);

implements!(Secret: Clone, Debug, DeserializeOwned, Serialize);
function!(fn Secret::new(secret: impl Into<String>) -> Secret);
function!(fn Secret::expose(secret: &Secret) -> &str);

implements!(InvalidMsgId: Clone, Eq, std::error::Error);

implements!(MsgId: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
function!(const fn MsgId::new(seq: Seq, at: Timestamp) -> MsgId);
function!(const fn MsgId::seq(msg_id: MsgId) -> Seq);
function!(const fn MsgId::at(msg_id: MsgId) -> Timestamp);

const _: fn(u64) -> Seq = Seq;
implements!(Seq: Copy, Debug, Default, DeserializeOwned, Display, Hash, Ord, Serialize);

implements!(Timestamp: Copy, Debug, Default, DeserializeOwned, Display, FromStr, Hash, Ord);
implements!(Timestamp: Add<Duration>, From<SystemTime>, Serialize, Sub<Duration>);
function!(const fn Timestamp::from_micros(micros: i64) -> Timestamp);
function!(const fn Timestamp::as_micros(timestamp: Timestamp) -> i64);
function!(const fn Timestamp::as_seconds(timestamp: Timestamp) -> i64);

literal!(UnknownWord { found: String, expected: &'static [&'static str] });
implements!(UnknownWord: Clone, Eq, std::error::Error);
