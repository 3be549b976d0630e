//! Who may register, see, change and speak for an account.

use wardroom_proto::Role;
use wardroom_proto::key::Area;
use wardroom_store::{Account, AccountId, Proof};

use super::{Authority, Refusal, Ruling, require};

/// The roles that steer nobody.
fn is_humble(role: Role) -> bool {
    matches!(role, Role::Worker | Role::Observer)
}

impl Authority {
    /// An account that an admin has promoted, or given to a person, is no longer its key's.
    pub(in crate::core) fn owns(&self, account: &Account) -> bool {
        let made_it = self.key_id().is_some() && self.key_id() == account.created_by;
        made_it && is_humble(account.role) && matches!(account.proof, Proof::Passphrase(_))
    }

    pub(in crate::core) fn may_use_registry(&self) -> Ruling {
        if self.has(Area::Relay) { Ok(()) } else { self.needs(Area::Agents) }
    }

    pub fn may_manage_agents(&self) -> Ruling {
        self.may_use_registry()?;
        require(
            self.is_admin() || self.key().is_some(),
            "only an API key or an admin manages accounts",
        )
    }

    pub(in crate::core) fn may_give_role(&self, role: Role) -> Ruling {
        self.may_manage_agents()?;
        if matches!(role, Role::Bot | Role::Guest) {
            let why = "`type` must be operator, orchestrator, worker or observer";
            return Err(Refusal::Invalid(why.into()));
        }
        require(
            is_humble(role) || self.is_admin(),
            "only an admin key registers an operator or orchestrator",
        )
    }

    /// A revoked worker's name is free again, for an account that inherits nothing.
    pub(in crate::core) fn may_replace(&self, account: &Account) -> bool {
        account.details.revoked && (self.is_admin() || is_humble(account.role))
    }

    pub(in crate::core) fn may_see(&self, account: &Account) -> Ruling {
        self.may_use_registry()?;
        if self.owns(account) { Ok(()) } else { self.needs(Area::Agents) }
    }

    /// Rotating, revoking or deleting.
    pub(in crate::core) fn may_manage(&self, account: &Account) -> Ruling {
        require(!account.admin, "an admin's account is not an agent")?;
        self.may_change_credentials(account)
    }

    /// Also its certificates and terms: an account that could add a certificate would outlive a
    /// rotation.
    pub(in crate::core) fn may_change_credentials(&self, account: &Account) -> Ruling {
        self.may_use_registry()?;
        require(
            self.is_admin() || self.owns(account),
            "only an admin, or the key that registered an account, may change it",
        )
    }

    /// Its channels, skills and description.
    pub(in crate::core) fn may_describe(&self, account: &Account) -> Ruling {
        if self.account() == Some(account.id) {
            Ok(())
        } else {
            self.may_change_credentials(account)
        }
    }

    /// Naming another account, or with `None` a free name, as the sender.
    pub(in crate::core) fn may_speak_for(&self, account: Option<&Account>) -> Ruling {
        require(self.key().is_some(), "an account posts as itself; leave out `nick`")?;
        require(
            self.is_admin() || account.is_none_or(|account| self.owns(account)),
            "this key may post only as a free name, or as an account that it registered",
        )
    }

    /// What only a running agent says of itself takes that account's own credential.
    pub(in crate::core) fn own_session(&self) -> Result<AccountId, Refusal> {
        self.account().ok_or(Refusal::Forbidden("this needs an account's own passphrase"))
    }
}
