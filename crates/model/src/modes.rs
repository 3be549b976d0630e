//! A channel's modes and its lists of masks.

use serde::{Deserialize, Serialize};
use wardroom_proto::{Nick, Timestamp};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChannelModes {
    pub no_ctcp: bool,
    pub invite_only: bool,
    pub moderated: bool,
    pub members_only: bool,
    pub secret: bool,
    pub topic_locked: bool,
    pub key: Option<String>,
    pub limit: Option<u32>,
    pub bans: Vec<Listed>,
    pub exceptions: Vec<Listed>,
    /// The masks of those who need no invitation.
    pub invited: Vec<Listed>,
    /// These are the letters of the modes that an agent has set. They bind no person.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub set_by_agent: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Listed {
    pub mask: String,
    pub set_by: Nick,
    pub set_at: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    /// An agent's mask matches no person.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub by_agent: bool,
}

/// A new channel is `+nt`.
impl Default for ChannelModes {
    fn default() -> Self {
        Self {
            no_ctcp: false,
            invite_only: false,
            moderated: false,
            members_only: true,
            secret: false,
            topic_locked: true,
            key: None,
            limit: None,
            bans: Vec::new(),
            exceptions: Vec::new(),
            invited: Vec::new(),
            set_by_agent: String::new(),
        }
    }
}

impl ChannelModes {
    /// Gives the mode with this letter, if it is one that is just on or off.
    pub fn flag(&mut self, letter: char) -> Option<&mut bool> {
        Some(match letter {
            'C' => &mut self.no_ctcp,
            'i' => &mut self.invite_only,
            'm' => &mut self.moderated,
            'n' => &mut self.members_only,
            's' => &mut self.secret,
            't' => &mut self.topic_locked,
            _ => return None,
        })
    }

    /// Gives the list of masks with this letter.
    pub fn list_mut(&mut self, letter: char) -> Option<&mut Vec<Listed>> {
        match letter {
            'b' => Some(&mut self.bans),
            'e' => Some(&mut self.exceptions),
            'I' => Some(&mut self.invited),
            _ => None,
        }
    }

    /// Spells the modes as IRC does: the letters, then their arguments.
    pub fn words(&self, show_key: bool) -> Vec<String> {
        let mut modes = self.clone();
        let mut letters: String =
            "+Cimnst".chars().filter(|c| modes.flag(*c).is_none_or(|on| *on)).collect();
        letters
            .extend(self.key.is_some().then_some('k').into_iter().chain(self.limit.map(|_| 'l')));
        let key = modes.key.map(|key| if show_key { key } else { "*".into() });
        [letters].into_iter().chain(key).chain(self.limit.map(|limit| limit.to_string())).collect()
    }
}
