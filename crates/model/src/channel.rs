//! A channel's record.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use wardroom_proto::channel::Detail;
use wardroom_proto::{ChannelName, Nick, Period, Timestamp};

use crate::{AccountId, ChannelId, ChannelModes, KeyId};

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
