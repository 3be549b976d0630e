//! The registry.

use wardroom_proto::api::{Agent, AgentState, Registration};
use wardroom_proto::audit::Action;
use wardroom_proto::engagement::Config;
use wardroom_proto::{ChannelName, EventKind, Nick, Role};
use wardroom_store::{Account, AccountDetails, Change, Parties, Proof, SecretHash};

use super::patch::{check_details, distinct_channels};
use super::{Caller, Operation};
use crate::core::audit::Actor;
use crate::core::visibility::activity_for;
use crate::core::{Authority, Core, Reader, Refusal};

/// An account of such a name could not be reached under `/v1/agents/`.
const ROUTE_WORDS: [&str; 2] = ["register", "bulk-delete"];
/// No secret has this hash.
pub(super) const NO_PROOF: Proof = Proof::Passphrase([0; 32]);

pub struct Register {
    pub caller: Caller,
    pub registration: Registration,
    pub passphrase: SecretHash,
}

impl Operation for Register {
    type Output = Agent;

    fn apply(self, core: &mut Core) -> Result<Agent, Refusal> {
        let who = core.authority(self.caller)?;
        let Registration { nick, role, channels, ephemeral, skills, description, terms } =
            self.registration;
        let role = role.unwrap_or(Role::Worker);
        who.may_give_role(role)?;
        let details = AccountDetails { skills, description, terms, ..AccountDetails::default() };
        check_details(&details)?;
        let channels = distinct_channels(channels)?;
        if ROUTE_WORDS.iter().any(|word| nick.as_str().eq_ignore_ascii_case(word)) {
            return Err(Refusal::NickTaken(nick));
        }
        core.claim_name(&who, &nick)?;
        let blank = Account::new(
            core.state.next_account_id(),
            nick,
            Proof::Passphrase(self.passphrase),
            core.now.wall,
        );
        let account =
            Account { role, ephemeral, channels, details, created_by: who.key_id(), ..blank };
        core.create_account(core.actor(&who), account.clone());
        Ok(core.describe(&core.reader_for(&who), &account))
    }
}

/// Replaces a passphrase, ends the sessions that used the old one, and lifts a revocation.
pub struct Rotate {
    pub caller: Caller,
    pub nick: Nick,
    pub passphrase: SecretHash,
    /// Refuse instead of ending a session.
    pub unless_live: bool,
}

impl Operation for Rotate {
    type Output = Nick;

    fn apply(self, core: &mut Core) -> Result<Nick, Refusal> {
        let (by, account) = core.managed_account(self.caller, &self.nick)?;
        if self.unless_live && core.may_be_live(&account) {
            return Err(Refusal::NickLive(self.nick));
        }
        let nick = account.nick.clone();
        core.replace_proof(by, account, Proof::Passphrase(self.passphrase));
        Ok(nick)
    }
}

/// Ends an account's credentials, and keeps the account.
pub struct Revoke(pub Caller, pub Nick);

impl Operation for Revoke {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let (by, mut account) = core.managed_account(self.0, &self.1)?;
        core.audit(by, Action::AccountRevoke, &account.nick, "");
        core.log_about(&account, EventKind::Revoked);
        account.details.revoked = true;
        core.end_credentials(Account { proof: NO_PROOF, ..account }, "The account was revoked");
        Ok(())
    }
}

pub struct DeleteAgent(pub Caller, pub Nick);

impl Operation for DeleteAgent {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let (by, account) = core.managed_account(self.0, &self.1)?;
        core.delete_account(by, &account);
        Ok(())
    }
}

/// With no nick, the caller's own account.
pub struct GetAgent(pub Caller, pub Option<Nick>);

impl Operation for GetAgent {
    type Output = Agent;

    fn apply(self, core: &mut Core) -> Result<Agent, Refusal> {
        let who = core.authority(self.0)?;
        who.may_use_registry()?;
        let account = match &self.1 {
            Some(nick) => core.account(nick)?,
            None => core.own_account(&who).ok_or(Refusal::Forbidden("this key has no account"))?,
        };
        who.may_see(account)?;
        Ok(core.describe(&core.reader_for(&who), account))
    }
}

pub struct ListAgents(pub Caller);

impl Operation for ListAgents {
    type Output = Vec<Agent>;

    fn apply(self, core: &mut Core) -> Result<Vec<Agent>, Refusal> {
        let who = core.authority(self.0)?;
        who.may_use_registry()?;
        let (reader, accounts) = (core.reader_for(&who), core.state.accounts.values());
        let visible = accounts.filter(|account| !account.admin && who.may_see(account).is_ok());
        let mut agents: Vec<_> = visible.map(|account| core.describe(&reader, account)).collect();
        agents.sort_by(|a, b| a.nick.cmp(&b.nick));
        Ok(agents)
    }
}

impl Core {
    pub(super) fn account(&self, nick: &Nick) -> Result<&Account, Refusal> {
        self.state.account_named(nick).ok_or_else(|| Refusal::NoSuchNick(nick.clone()))
    }

    pub(super) fn own_account(&self, who: &Authority) -> Option<&Account> {
        match who.account() {
            Some(id) => self.state.accounts.get(&id).map(Box::as_ref),
            None => self.state.account_named(&Nick::ADMIN).filter(|_| who.is_admin_key()),
        }
    }

    fn managed_account(&self, caller: Caller, nick: &Nick) -> Result<(Actor, Account), Refusal> {
        let who = self.authority(caller)?;
        who.may_manage_agents()?;
        let account = self.state.account_even_if_revoked(nick);
        let account = account.ok_or_else(|| Refusal::NoSuchNick(nick.clone()))?;
        who.may_manage(account)?;
        // The key that registered it must not undo what an admin does to it.
        let created_by = account.created_by.filter(|key| who.key_id() == Some(*key));
        Ok((self.actor(&who), Account { created_by, ..account.clone() }))
    }

    pub(super) fn describe(&self, reader: &Reader, account: &Account) -> Agent {
        let online = self.is_online(account.id);
        let user = self.state.user_named(&account.nick).map(|user| &self.state.users[user]);
        let reported = user.and_then(|user| activity_for(reader, user));
        let unreported = if online { AgentState::Idle } else { AgentState::Offline };
        let shown = |names: &[ChannelName]| -> Vec<_> {
            let is_shown = |name: &&ChannelName| {
                reader.authority.may_describe(account).is_ok()
                    || self
                        .state
                        .channel_named(name)
                        .is_none_or(|channel| self.is_known_to(reader, &channel.record))
            };
            names.iter().filter(is_shown).cloned().collect()
        };
        let AccountDetails { revoked, skills, description, mut terms, .. } =
            account.details.clone();
        terms.ops_channels = shown(&terms.ops_channels);
        Agent {
            activity: reported.unwrap_or(unreported.into()),
            nick: account.nick.clone(),
            role: account.role,
            channels: shown(&account.channels),
            ephemeral: account.ephemeral,
            skills,
            description,
            permissions: terms.permissions.clone(),
            config: Config { channels: shown(&account.channels), terms },
            certificates: account
                .certificates
                .iter()
                .filter(|_| reader.authority.may_describe(account).is_ok())
                .cloned()
                .collect(),
            admin: account.admin,
            revoked,
            created_at: account.created_at,
            last_seen: if online { Some(self.now.wall) } else { account.last_seen },
            last_active: user.map(|user| user.last_spoke),
            online,
        }
    }

    /// Checks that a name is free, and deletes a revoked account that may give way.
    pub(super) fn claim_name(&mut self, who: &Authority, nick: &Nick) -> Result<(), Refusal> {
        if !nick.is_plain() {
            let why = format!("{nick:?} cannot be mentioned: use letters, digits, `-` and `_`");
            return Err(Refusal::Invalid(why));
        }
        match self.state.account_even_if_revoked(nick) {
            Some(old) if who.may_replace(old) => self.delete_account(self.actor(who), &old.clone()),
            _ if self.state.nick_is_taken(nick) => return Err(Refusal::NickTaken(nick.clone())),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn replace_proof(&mut self, by: Actor, mut account: Account, proof: Proof) {
        self.audit(by, Action::AccountRotate, &account.nick, "");
        self.log_about(&account, EventKind::Rotated);
        account.details.revoked = false;
        self.end_credentials(Account { proof, ..account }, "The account's password was changed");
    }

    /// Stores the account, and ends all that was opened with its old credentials.
    pub(super) fn end_credentials(&mut self, mut account: Account, reason: &'static str) {
        let id = account.id;
        account.certificates.clear();
        self.put_account(account);
        self.logins_of(id).into_iter().for_each(|token| self.set_login(token, None));
        self.end_session(id, reason);
    }

    pub(super) fn create_account(&mut self, by: Actor, account: Account) {
        let role = if account.admin { "admin" } else { account.role.as_str() };
        self.audit(by, Action::AccountCreate, &account.nick, role);
        self.log_about(&account, EventKind::Registered { role: account.role });
        self.put_account(account);
    }

    pub(in crate::core) fn put_account(&mut self, account: Account) {
        self.ledger.write(Change::PutAccount(account.clone().into()));
        let undo = self.state.set_account(account.id, Some(account.into()));
        self.ledger.on_failure(undo);
    }

    pub(in crate::core) fn delete_account(&mut self, by: Actor, account: &Account) {
        self.audit(by, Action::AccountDelete, &account.nick, "");
        self.log_about(account, EventKind::Deleted);
        self.logins_of(account.id).into_iter().for_each(|token| self.set_login(token, None));
        self.ledger.write(Change::DeleteAccount(account.id, self.now.wall));
        let undo = self.state.set_account(account.id, None);
        self.ledger.on_failure(undo);
        self.end_session(account.id, "The account was deleted");
    }

    fn log_about(&mut self, account: &Account, kind: EventKind) {
        let parties = Parties { account: Some(account.id), ..Parties::default() };
        self.log_event(parties, account.nick.clone(), kind);
    }
}
