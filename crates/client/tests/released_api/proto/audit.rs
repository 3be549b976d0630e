use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::Timestamp;
use wardroom_proto::audit::{Action, AuditCheck, AuditEntry, AuditPage};

exhaustive!(Action {
    Login,
    LoginFailed,
    Logout,
    AccountCreate,
    AccountChange,
    AccountRotate,
    AccountRevoke,
    AccountDelete,
    KeyCreate,
    KeyRotate,
    KeyRevoke,
    ChannelChange,
    ChannelDelete,
    SettingsChange,
    ApprovalAsk,
    ApprovalClose,
    Steer,
    Mode,
    Kick,
    Kill,
    Redact,
    Warn,
    Join,
    Part,
    Quit,
    Nick,
    Topic,
    Notice,
    Envelope,
});
implements!(Action: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Action] = Action::ALL;
function!(const fn Action::as_str(action: Action) -> &'static str);

literal!(AuditEntry {
    id: u64,
    at: Timestamp,
    actor: String,
    action: String,
    target: String,
    detail: String,
    hash: String,
});
implements!(AuditEntry: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(AuditPage { entries: Vec<AuditEntry> });
implements!(AuditPage: Clone, Debug, DeserializeOwned, Serialize);

literal!(AuditCheck { ok: bool, entries: u64, head: String, first_broken: Option<u64> });
implements!(AuditCheck: Clone, Debug, DeserializeOwned, PartialEq, Serialize);
