//! What the store holds.

use std::collections::{BTreeMap, BTreeSet};

use crate::ChannelModes;
use serde::{Deserialize, Serialize};
use wardroom_proto::approval::Approval;
use wardroom_proto::channel::Detail;
use wardroom_proto::engagement::Terms;
use wardroom_proto::key::Scope;
use wardroom_proto::{ChannelName, Event, Message, MsgId, Nick, Period, Role, Seq, Timestamp};

macro_rules! permanent_id {
    ($($name:ident),+) => {$(
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, Deserialize)]
        pub struct $name(pub i64);
    )+};
}

permanent_id!(AccountId, ChannelId, KeyId);

/// The SHA-256 of a generated secret.
pub type SecretHash = [u8; 32];

/// How an account proves who it is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Proof {
    Passphrase(SecretHash),
    /// A bcrypt hash.
    Password(String),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Account {
    pub id: AccountId,
    pub nick: Nick,
    pub role: Role,
    pub admin: bool,
    pub ephemeral: bool,
    pub proof: Proof,
    pub channels: Vec<ChannelName>,
    pub created_by: Option<KeyId>,
    pub created_at: Timestamp,
    pub last_seen: Option<Timestamp>,
    /// SHA-256 fingerprints, in lower-case hex.
    pub certificates: Vec<String>,
    pub read_markers: ReadMarkers,
    pub details: AccountDetails,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct AccountDetails {
    pub revoked: bool,
    pub skills: Vec<String>,
    pub description: String,
    pub terms: Terms,
    /// The channels whose instructions its present session has been given.
    pub briefed: Vec<ChannelId>,
}

/// How far someone has read, by the lower-case name of a channel or nick.
pub type ReadMarkers = BTreeMap<String, Timestamp>;

impl Account {
    /// Only a person has a password, whatever the account's role.
    pub fn is_agent(&self) -> bool {
        self.role.is_agent() && !matches!(self.proof, Proof::Password(_))
    }

    /// A worker with no channels.
    pub fn new(id: AccountId, nick: Nick, proof: Proof, created_at: Timestamp) -> Self {
        let (admin, ephemeral, channels, created_by, last_seen, certificates, read_markers) =
            Default::default();
        Self {
            id,
            nick,
            role: Role::Worker,
            admin,
            ephemeral,
            proof,
            channels,
            created_by,
            created_at,
            last_seen,
            certificates,
            read_markers,
            details: AccountDetails::default(),
        }
    }
}

/// A bearer token that a password was exchanged for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Login {
    pub account: AccountId,
    pub expires_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ApiKey {
    pub id: KeyId,
    pub name: String,
    pub scopes: Vec<Scope>,
    pub secret_hash: SecretHash,
    pub created_at: Timestamp,
    pub life: KeyLife,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct KeyLife {
    pub revoked: bool,
    pub expires_at: Option<Timestamp>,
    pub last_used: Option<Timestamp>,
}

impl ApiKey {
    pub fn is_active(&self, now: Timestamp) -> bool {
        !self.life.revoked && self.life.expires_at.is_none_or(|end| now < end)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct ChannelRecord {
    pub id: ChannelId,
    pub name: ChannelName,
    pub topic: Option<Topic>,
    pub modes: ChannelModes,
    pub settings: ChannelSettings,
    pub created_at: Timestamp,
}

impl ChannelRecord {
    pub fn is_closed_to_strangers(&self) -> bool {
        self.settings.private
            || self.modes.invite_only
            || self.modes.secret
            || self.modes.key.is_some()
    }

    /// Whether anything here can keep someone out.
    pub fn is_guarded(&self) -> bool {
        self.is_closed_to_strangers() || !self.modes.bans.is_empty()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChannelSettings {
    pub private: bool,
    pub archived: bool,
    pub instructions: String,
    pub retention: Option<Period>,
    pub mirror_detail: Option<Detail>,
    pub members: BTreeSet<AccountId>,
    pub ops: BTreeSet<AccountId>,
    pub voiced: BTreeSet<AccountId>,
    /// The key that made it private, and so can still see it.
    pub keeper: Option<KeyId>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Topic {
    pub text: String,
    pub set_by: Nick,
    pub set_at: Timestamp,
    #[serde(default)]
    pub by_guest: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct OpenApproval {
    pub account: AccountId,
    pub approval: Approval,
}

/// What a request was authenticated with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Credential {
    Account(AccountId),
    Key(KeyId),
}

/// An idempotency key, made unique to the credential that chose it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct PostKey(pub(crate) String);

#[derive(Debug, thiserror::Error)]
#[error("an idempotency key is 1 to {} printable ASCII characters", PostKey::MAX_BYTES)]
pub struct InvalidPostKey;

impl PostKey {
    const MAX_BYTES: usize = 255;

    pub fn new(credential: Credential, key: &str) -> Result<Self, InvalidPostKey> {
        match credential {
            Credential::Account(id) => Self::scoped(&format!("a{}", id.0), key),
            Credential::Key(id) => Self::scoped(&format!("k{}", id.0), key),
        }
    }

    /// For a sender with no credential of ours, such as GitHub.
    pub fn of_outsider(name: &str, key: &str) -> Result<Self, InvalidPostKey> {
        Self::scoped(&format!("x{name}"), key)
    }

    fn scoped(scope: &str, key: &str) -> Result<Self, InvalidPostKey> {
        let printable = key.bytes().all(|byte| matches!(byte, b' '..=b'~'));
        if key.is_empty() || key.len() > Self::MAX_BYTES || !printable {
            return Err(InvalidPostKey);
        }
        Ok(Self(format!("{scope}:{key}")))
    }
}

/// One row of the log.
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    pub parties: Parties,
    pub body: Body,
}

/// The permanent ids behind an entry's names. They decide who may read it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Parties {
    pub channel: Option<ChannelId>,
    /// The sender, or whom an event is about.
    pub account: Option<AccountId>,
    pub recipient: Option<AccountId>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Body {
    Message { message: Message, irc: IrcForm, key: Option<PostKey> },
    Event(Event),
}

/// What a message needs, beyond its public fields, to be shown on IRC as it was sent.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct IrcForm {
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub notice: bool,
    /// Only an IRC client can mean a CTCP request; from elsewhere that byte is just text.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub ctcp: bool,
    /// `@` or `+`, if it was only for members of at least that rank.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<char>,
    /// The sender's client tags, escaped.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub tags: String,
    /// Whether a program sent it, if its sender's role suggests otherwise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bot: Option<bool>,
    /// The offsets in its text where the sender went on in a new IRC line.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub joins: Vec<usize>,
}

impl Entry {
    pub fn msgid(&self) -> MsgId {
        match &self.body {
            Body::Message { message, .. } => message.msgid,
            Body::Event(event) => event.msgid,
        }
    }

    pub fn channel(&self) -> Option<(ChannelId, &ChannelName)> {
        self.parties.channel.zip(match &self.body {
            Body::Message { message, .. } => message.channel.as_ref(),
            Body::Event(event) => event.channel.as_ref(),
        })
    }

    pub fn seq(&self) -> Seq {
        self.msgid().seq()
    }

    /// Roughly how many bytes it holds, for queues that are bounded in bytes.
    pub fn weight(&self) -> usize {
        let variable = match &self.body {
            Body::Message { message, irc, .. } => {
                let meta = message.meta.as_ref().map_or(0, |meta| meta.to_string().len());
                message.text.len() + irc.tags.len() + meta
            }
            Body::Event(event) => serde_json::to_vec(&event.kind).map_or(0, |json| json.len()),
        };
        size_of::<Self>() + variable
    }

    pub fn message(&self) -> Option<&Message> {
        match &self.body {
            Body::Message { message, .. } => Some(message),
            Body::Event(_) => None,
        }
    }

    pub fn event(&self) -> Option<&Event> {
        match &self.body {
            Body::Message { .. } => None,
            Body::Event(event) => Some(event),
        }
    }

    pub fn into_message(self) -> Option<Message> {
        match self.body {
            Body::Message { message, .. } => Some(message),
            Body::Event(_) => None,
        }
    }
}
