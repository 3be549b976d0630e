//! Who may read, post, steer and administer. Every door asks here, and nothing else decides.
//!
//! Each answer is about one actor and one object. What the policy is not shown, it denies.

mod accounts;
mod bots;
mod channels;
pub mod limits;
pub mod masks;
mod people;
pub(crate) mod rates;
mod reading;
mod refusal;
mod steering;
mod tasks;

use std::sync::Arc;

use wardroom_model::{Account, AccountId, Actor, ApiKey, Credential, KeyId};
use wardroom_proto::key::{Area, Scope};
use wardroom_proto::{Nick, Role};

pub use self::channels::Rank;
pub(crate) use self::channels::{JoinAttempt, is_silenced, rank_on_join};
pub use self::reading::{ReadAccess, Reader};
pub use self::refusal::{Barrier, Refusal};
pub(crate) use self::steering::{may_answer, may_command, standing};

/// What a credential is entitled to. It never comes from a nick or a channel mode.
#[derive(Debug, Clone, PartialEq)]
pub enum Authority {
    Account {
        id: AccountId,
        name: Nick,
        role: Role,
        is_admin: bool,
        is_person: bool,
    },
    Key(Arc<ApiKey>),
    Guest,
    /// The server speaking for itself, or one of its bots.
    Server,
}

type Ruling = Result<(), Refusal>;

fn require(allowed: bool, otherwise: &'static str) -> Ruling {
    if allowed { Ok(()) } else { Err(Refusal::Forbidden(otherwise)) }
}

impl From<&Account> for Authority {
    fn from(account: &Account) -> Self {
        Self::Account {
            id: account.id,
            name: account.nick.clone(),
            role: account.role,
            is_admin: account.admin,
            is_person: !account.is_agent(),
        }
    }
}

impl Authority {
    pub fn account(&self) -> Option<AccountId> {
        match self {
            Self::Account { id, .. } => Some(*id),
            _ => None,
        }
    }

    /// On an open server this may differ from the nick that the account goes by.
    pub fn account_name(&self) -> Option<&Nick> {
        match self {
            Self::Account { name, .. } => Some(name),
            _ => None,
        }
    }

    pub fn credential(&self) -> Option<Credential> {
        self.account().map(Credential::Account).or(self.key_id().map(Credential::Key))
    }

    pub(crate) fn actor(&self) -> Actor {
        match self {
            Self::Account { name, .. } => Actor::account(name),
            Self::Key(key) => Actor::key(key),
            Self::Guest => Actor::guest("*"),
            Self::Server => Actor::server(),
        }
    }

    /// Gives the role that its messages carry.
    pub fn shown_role(&self) -> Role {
        self.role().unwrap_or(if *self == Self::Server { Role::Bot } else { Role::Guest })
    }

    /// Whether it is an agent or a bot. A password makes an account a person's, whatever its role.
    pub fn is_program(&self) -> bool {
        matches!(self, Self::Server | Self::Account { is_person: false, .. })
    }

    pub(crate) fn key(&self) -> Option<&ApiKey> {
        match self {
            Self::Key(key) => Some(key),
            _ => None,
        }
    }

    pub(crate) fn key_id(&self) -> Option<KeyId> {
        self.key().map(|key| key.id)
    }

    fn role(&self) -> Option<Role> {
        match self {
            Self::Account { role, .. } => Some(*role),
            _ => None,
        }
    }

    /// Whether its role is one for programs, so that what it reads may reach a model.
    pub fn has_agent_role(&self) -> bool {
        self.role().is_some_and(Role::is_agent)
    }

    fn scopes(&self) -> &[Scope] {
        self.key().map_or(&[], |key| &key.scopes)
    }

    fn has(&self, area: Area) -> bool {
        [area, Area::Admin].iter().any(|area| self.scopes().contains(&Scope::Area(*area)))
    }

    pub(crate) fn is_admin_key(&self) -> bool {
        self.has(Area::Admin)
    }

    pub(crate) fn is_admin(&self) -> bool {
        self.is_admin_key() || matches!(self, Self::Account { is_admin: true, .. })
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

    /// KILL and WALLOPS are for one who has shown an admin's password.
    pub fn may_operate(&self, is_oper: bool) -> Ruling {
        require(is_oper, "this needs OPER, with an admin's name and password")
    }
}
