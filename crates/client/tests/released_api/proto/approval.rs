use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use wardroom_proto::approval::{
    Answer, Approval, ApprovalId, Approvals, Decision, InvalidApprovalId, Request,
};
use wardroom_proto::{ChannelName, MsgId, Nick, Seq};

const _: fn(Seq) -> ApprovalId = ApprovalId;
implements!(
    ApprovalId: Copy, Debug, DeserializeOwned, Display, From<MsgId>, FromStr, Hash, Ord, Serialize
);

const _: InvalidApprovalId = InvalidApprovalId;
implements!(InvalidApprovalId: Copy, Eq, std::error::Error);

literal!(Request {
    channel: ChannelName,
    summary: String,
    detail: Option<String>,
    ask: Option<Nick>,
    approvers: Vec<Nick>,
    meta: Option<Value>,
});
implements!(Request: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(Approval {
    id: ApprovalId,
    nick: Nick,
    channel: ChannelName,
    summary: String,
    message: MsgId,
    approvers: Vec<Nick>,
});
implements!(Approval: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(Approvals { approvals: Vec<Approval> });
implements!(Approvals: Clone, Debug, DeserializeOwned, Serialize);

exhaustive!(Decision { Allow, Deny });
implements!(Decision: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Decision] = Decision::ALL;
function!(const fn Decision::as_str(decision: Decision) -> &'static str);

literal!(Answer { decision: Decision, reason: Option<String> });
implements!(Answer: Clone, Debug, DeserializeOwned, Serialize);
