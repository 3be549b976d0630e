//! Who may read, post, steer and administer. Every door asks here, and nothing else decides.

mod accounts;
mod bots;
mod channels;
mod reading;
mod steering;
mod tasks;

use std::sync::Arc;

use wardroom_proto::Role;
use wardroom_proto::key::{Area, Scope};
use wardroom_store::{Account, AccountId, ApiKey, KeyId};

pub(super) use self::channels::{Knock, is_silenced, rank_on_join};
pub use self::reading::Reader;
pub(super) use self::steering::{may_answer, may_command, standing};
use super::Refusal;

/// What a credential is entitled to. It never comes from a nick or a channel mode.
#[derive(Debug, Clone, PartialEq)]
pub enum Authority {
    Account {
        id: AccountId,
        role: Role,
        admin: bool,
    },
    Key(Arc<ApiKey>),
    Guest,
    /// The server speaking for itself.
    Server,
}

type Ruling = Result<(), Refusal>;

fn require(allowed: bool, otherwise: &'static str) -> Ruling {
    if allowed { Ok(()) } else { Err(Refusal::Forbidden(otherwise)) }
}

impl Authority {
    pub(super) fn of_account(account: &Account) -> Self {
        Self::Account { id: account.id, role: account.role, admin: account.admin }
    }

    pub fn account(&self) -> Option<AccountId> {
        match self {
            Self::Account { id, .. } => Some(*id),
            _ => None,
        }
    }

    pub(super) fn key(&self) -> Option<&ApiKey> {
        match self {
            Self::Key(key) => Some(key),
            _ => None,
        }
    }

    pub(super) fn key_id(&self) -> Option<KeyId> {
        self.key().map(|key| key.id)
    }

    fn role(&self) -> Option<Role> {
        match self {
            Self::Account { role, .. } => Some(*role),
            _ => None,
        }
    }

    /// What it reads may reach a model.
    pub fn is_agent(&self) -> bool {
        self.role().is_some_and(Role::is_agent)
    }

    fn scopes(&self) -> &[Scope] {
        self.key().map_or(&[], |key| &key.scopes)
    }

    fn has(&self, area: Area) -> bool {
        [area, Area::Admin].iter().any(|area| self.scopes().contains(&Scope::Area(*area)))
    }

    pub(super) fn is_admin_key(&self) -> bool {
        self.has(Area::Admin)
    }

    fn is_admin(&self) -> bool {
        self.is_admin_key() || matches!(self, Self::Account { admin: true, .. })
    }

    /// A key needs the scope. Anyone else passes, and goes by role.
    fn needs(&self, area: Area) -> Ruling {
        if self.key().is_none() || self.has(area) { Ok(()) } else { Err(Refusal::NeedsScope(area)) }
    }

    pub fn may_administer(&self) -> Ruling {
        self.needs(Area::Admin)?;
        require(self.is_admin(), "only an admin may do that")
    }

    /// A relay learns from the status where IRC is.
    pub fn may_see_status(&self) -> Ruling {
        if self.has(Area::Relay) { Ok(()) } else { self.needs(Area::Read) }
    }

    pub fn may_see_metrics(&self) -> Ruling {
        self.needs(Area::Read)?;
        require(self.role().is_none_or(|role| role == Role::Operator), "metrics are for operators")
    }

    /// KILL and WALLOPS, for one who has shown an admin's password.
    pub(super) fn may_operate(&self, is_oper: bool) -> Ruling {
        require(is_oper, "this needs OPER, with an admin's name and password")
    }
}
