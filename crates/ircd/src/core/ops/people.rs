//! Admins, passwords and logins.

use std::net::IpAddr;
use std::time::Duration;

use wardroom_proto::audit::Action;
use wardroom_proto::people::Admin;
use wardroom_proto::{ChannelName, Nick, Role, Timestamp};
use wardroom_store::{Account, AccountId, Login, Proof, SecretHash};

use super::{Caller, Operation};
use crate::core::audit::Actor;
use crate::core::logins::Counted;
use crate::core::{Core, Refusal};

const LOGIN_LASTS: Duration = Duration::from_secs(24 * 3600);
/// Past this, an account's oldest login ends.
const MAX_LOGINS_EACH: usize = 32;

pub struct AddAdmin(pub Caller, pub Nick, pub Proof);

impl Operation for AddAdmin {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let by = core.admin(self.0)?;
        core.claim_name(&core.authority(self.0)?, &self.1)?;
        let channels = core.account(&Nick::ADMIN).map(|first| first.channels.clone());
        core.create_admin(by, self.1, self.2, channels.unwrap_or_default());
        Ok(())
    }
}

pub struct ListAdmins(pub Caller);

impl Operation for ListAdmins {
    type Output = Vec<Admin>;

    fn apply(self, core: &mut Core) -> Result<Vec<Admin>, Refusal> {
        core.admin(self.0)?;
        let admins = core.state.accounts.values().filter(|account| account.admin);
        let mut admins: Vec<_> = admins
            .map(|admin| Admin { username: admin.nick.clone(), created: admin.created_at })
            .collect();
        admins.sort_by(|a, b| a.username.cmp(&b.username));
        Ok(admins)
    }
}

pub struct RemoveAdmin(pub Caller, pub Nick);

impl Operation for RemoveAdmin {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let (by, account) = (core.admin(self.0)?, core.admin_named(&self.1)?.clone());
        if account.nick == Nick::ADMIN {
            let why =
                "`admin` stays, because admin keys speak as it; give it a new password instead";
            return Err(Refusal::Conflict(why.into()));
        }
        core.delete_account(by, &account);
        Ok(())
    }
}

/// Replaces an account's password or passphrase, and ends all that used the old one.
pub struct SetPassword {
    pub caller: Caller,
    pub nick: Nick,
    pub proof: Proof,
    pub only_if_admin: bool,
}

impl Operation for SetPassword {
    /// Whether the account is an admin's.
    type Output = bool;

    fn apply(self, core: &mut Core) -> Result<bool, Refusal> {
        let by = core.admin(self.caller)?;
        let account = if self.only_if_admin {
            core.admin_named(&self.nick)
        } else {
            core.account(&self.nick)
        }?
        .clone();
        let is_admin = account.admin;
        core.replace_proof(by, account, self.proof);
        Ok(is_admin)
    }
}

/// Counts a try, and gives what to check the password against.
pub struct BeginLogin(pub IpAddr, pub Option<Nick>);

impl Operation for BeginLogin {
    type Output = Option<(AccountId, Proof)>;

    fn apply(self, core: &mut Core) -> Result<Self::Output, Refusal> {
        if !core.login_limits.spend(Counted::WebTry, self.0, core.now.uptime) {
            return Err(Refusal::TooManyTries);
        }
        let account = self.1.and_then(|nick| core.state.account_named(&nick));
        Ok(account.map(|account| (account.id, account.proof.clone())))
    }
}

pub struct FinishLogin {
    pub ip: IpAddr,
    /// What [`BeginLogin`] gave.
    pub checked: Option<(AccountId, Proof)>,
    pub is_correct: bool,
    pub token: SecretHash,
}

impl Operation for FinishLogin {
    /// The account's name, and when the login ends.
    type Output = (Nick, Timestamp);

    fn apply(self, core: &mut Core) -> Result<Self::Output, Refusal> {
        // The account may have changed while its password was being checked.
        let account = self.checked.as_ref().and_then(|(id, proof)| {
            core.state.accounts.get(id).filter(|account| account.proof == *proof)
        });
        let Some(account) = account.filter(|_| self.is_correct) else {
            core.audit_failed_login(self.checked.map(|(id, _)| id), "HTTP", self.ip);
            return Err(Refusal::WrongPassword);
        };
        let (id, name, expires_at) =
            (account.id, account.nick.clone(), core.now.wall + LOGIN_LASTS);
        for token in core.logins_of(id).into_iter().rev().skip(MAX_LOGINS_EACH - 1) {
            core.set_login(token, None);
        }
        core.audit_login(id, "HTTP", self.ip);
        core.set_login(self.token, Some(Login { account: id, expires_at }));
        Ok((name, expires_at))
    }
}

pub struct LogOut(pub Caller);

impl Operation for LogOut {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        core.authority(self.0)?;
        let login = core.state.logins.get(&self.0.0);
        let login = login.ok_or(Refusal::Invalid("only a token from /login can log out".into()))?;
        let name = core.state.accounts[&login.account].nick.clone();
        core.audit(Actor::account(&name), Action::Logout, name, "");
        core.set_login(self.0.0, None);
        Ok(())
    }
}

impl Core {
    fn admin_named(&self, nick: &Nick) -> Result<&Account, Refusal> {
        self.state
            .account_named(nick)
            .filter(|account| account.admin)
            .ok_or(Refusal::NoSuch("admin"))
    }

    pub(super) fn create_admin(
        &mut self,
        by: Actor,
        nick: Nick,
        proof: Proof,
        channels: Vec<ChannelName>,
    ) {
        let blank = Account::new(self.state.next_account_id(), nick, proof, self.now.wall);
        self.create_account(by, Account { role: Role::Operator, admin: true, channels, ..blank });
    }
}
