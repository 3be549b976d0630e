//! Who may register, see, change and speak for an account.

use wardroom_model::{Account, AccountId, Proof};
use wardroom_proto::Role;
use wardroom_proto::key::Area;

use super::{Authority, Refusal, Ruling, require};

/// These roles steer nobody.
fn is_unprivileged(role: Role) -> bool {
    matches!(role, Role::Worker | Role::Observer)
}

impl Authority {
    /// An account that an admin has promoted, or given to a person, is no longer its key's.
    pub(crate) fn owns(&self, account: &Account) -> bool {
        let made_it = self.key_id().is_some() && self.key_id() == account.created_by;
        made_it && is_unprivileged(account.role) && matches!(account.proof, Proof::Passphrase(_))
    }

    pub(crate) fn may_use_registry(&self) -> Ruling {
        if self.has(Area::Relay) { Ok(()) } else { self.needs(Area::Agents) }
    }

    pub fn may_manage_agents(&self) -> Ruling {
        self.may_use_registry()?;
        require(
            self.is_admin() || self.key().is_some(),
            "only an API key or an admin manages accounts",
        )
    }

    pub(crate) fn may_give_role(&self, role: Role) -> Ruling {
        self.may_manage_agents()?;
        if matches!(role, Role::Bot | Role::Guest) {
            let why = "`type` must be operator, orchestrator, worker or observer";
            return Err(Refusal::Invalid(why.into()));
        }
        require(
            is_unprivileged(role) || self.is_admin(),
            "only an admin key registers an operator or orchestrator",
        )
    }

    /// A revoked worker's name is free again, for an account that inherits nothing.
    pub(crate) fn may_replace(&self, account: &Account) -> bool {
        account.details.revoked && (self.is_admin() || is_unprivileged(account.role))
    }

    pub(crate) fn may_see(&self, account: &Account) -> Ruling {
        self.may_use_registry()?;
        if self.owns(account) { Ok(()) } else { self.needs(Area::Agents) }
    }

    /// This covers rotating, revoking and deleting an account.
    pub(crate) fn may_manage(&self, account: &Account) -> Ruling {
        require(!account.admin, "an admin's account is not an agent")?;
        self.may_change_credentials(account)
    }

    /// This covers certificates and terms too, since an account that could add a certificate would
    /// outlive a rotation.
    pub(crate) fn may_change_credentials(&self, account: &Account) -> Ruling {
        self.may_use_registry()?;
        require(
            self.is_admin() || self.owns(account),
            "only an admin, or the key that registered an account, may change it",
        )
    }

    /// This covers an account's channels, skills and description.
    pub(crate) fn may_describe(&self, account: &Account) -> Ruling {
        if self.account() == Some(account.id) {
            Ok(())
        } else {
            self.may_change_credentials(account)
        }
    }

    /// Whether it may name `account` as the sender, or a free name when that is `None`.
    pub(crate) fn may_speak_for(&self, account: Option<&Account>) -> Ruling {
        require(self.key().is_some(), "an account posts as itself; leave out `nick`")?;
        require(
            self.is_admin() || account.is_none_or(|account| self.owns(account)),
            "this key may post only as a free name, or as an account that it registered",
        )
    }

    /// What only a running agent says of itself takes that account's own credential.
    pub fn own_session(&self) -> Result<AccountId, Refusal> {
        self.account().ok_or(Refusal::Forbidden("this needs an account's own passphrase"))
    }
}
