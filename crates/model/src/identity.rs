//! Accounts, API keys and logins.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use wardroom_proto::engagement::Terms;
use wardroom_proto::key::Scope;
use wardroom_proto::{ChannelName, Nick, Role, Secret, Timestamp};

use crate::{AccountId, ChannelId, KeyId};

/// The SHA-256 of a generated secret.
pub type SecretHash = [u8; 32];

pub fn hash_token(token: &Secret) -> SecretHash {
    Sha256::digest(token.expose()).into()
}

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

    /// Makes a worker with no channels.
    pub fn new(id: AccountId, nick: Nick, proof: Proof, created_at: Timestamp) -> Self {
        Self {
            id,
            nick,
            role: Role::Worker,
            admin: false,
            ephemeral: false,
            proof,
            channels: Vec::new(),
            created_by: None,
            created_at,
            last_seen: None,
            certificates: Vec::new(),
            read_markers: ReadMarkers::new(),
            details: AccountDetails::default(),
        }
    }
}

/// What keeps a revoked or deleted agent out, until a person lets it back.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Dismissal {
    pub account: AccountId,
    pub nick: Nick,
    /// Whoever shows this is told why it no longer works.
    pub passphrase: SecretHash,
    /// This key may not register the nick again.
    pub barred_key: Option<KeyId>,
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

/// What a request was authenticated with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Credential {
    Account(AccountId),
    Key(KeyId),
}
