use wardroom_proto::api::{Agent, AgentState, Registration};
use wardroom_proto::{ChannelName, EventKind, Nick, Role};
use wardroom_store::{Account, AccountId, Change, Credential, Parties, Proof, SecretHash};

use super::{Caller, Operation};
use crate::core::membership::MAX_CHANNELS_EACH;
use crate::core::{Authority, Core, Reader, Refusal};

/// Checks a token. An account's own token also keeps it online.
pub struct Authenticate(pub Caller);

#[derive(Debug, Clone)]
pub struct Identity {
    pub credential: Credential,
    pub reader: Reader,
    /// The account that it acts as: its own, or `admin` for an admin key.
    pub account: Option<AccountId>,
}

impl Operation for Authenticate {
    type Output = Identity;

    fn apply(self, core: &mut Core) -> Result<Identity, Refusal> {
        let (credential, authority) = core.identify(self.0)?;
        if let Credential::Account(id) = credential {
            core.renew_lease(id);
        }
        let account = core.own_account(authority).map(|account| account.id);
        Ok(Identity { credential, reader: core.reader_for(authority), account })
    }
}

pub struct Register {
    pub caller: Caller,
    pub registration: Registration,
    pub passphrase: SecretHash,
}

impl Operation for Register {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let who = core.authority(self.caller)?;
        let Registration { nick, role, channels, ephemeral } = self.registration;
        let role = role.unwrap_or(Role::Worker);
        who.may_register(role)?;
        core.check_new_name(&nick)?;
        let (channels, proof) = (distinct_channels(channels)?, Proof::Passphrase(self.passphrase));
        let blank = Account::new(core.state.next_account_id(), nick, proof, core.now.wall);
        let account = Account { role, ephemeral, channels, created_by: who.key(), ..blank };
        core.create_account(account);
        Ok(())
    }
}

pub(super) fn distinct_channels(channels: Vec<ChannelName>) -> Result<Vec<ChannelName>, Refusal> {
    let mut distinct = Vec::new();
    for channel in channels {
        if distinct.contains(&channel) {
            continue;
        }
        if distinct.len() == MAX_CHANNELS_EACH {
            return Err(Refusal::TooManyChannels { channel, limit: MAX_CHANNELS_EACH });
        }
        distinct.push(channel);
    }
    Ok(distinct)
}

/// Replaces a passphrase and ends the sessions that used the old one.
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
        let account = core.managed_account(self.caller, &self.nick)?;
        if self.unless_live && core.may_be_live(account) {
            return Err(Refusal::NickLive(self.nick));
        }
        let nick = account.nick.clone();
        core.replace_proof(account.clone(), Proof::Passphrase(self.passphrase));
        Ok(nick)
    }
}

pub struct AddAdmin(pub Caller, pub Nick, pub Proof);

impl Operation for AddAdmin {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        core.authority(self.0)?.may_administer()?;
        core.check_new_name(&self.1)?;
        let channels =
            core.account(&Nick::ADMIN).map(|first| first.channels.clone()).unwrap_or_default();
        core.create_admin(self.1, self.2, channels);
        Ok(())
    }
}

/// Replaces any account's password or passphrase, and ends the sessions that used the old one.
pub struct SetPassword(pub Caller, pub Nick, pub Proof);

impl Operation for SetPassword {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        core.authority(self.0)?.may_administer()?;
        core.replace_proof(core.account(&self.1)?.clone(), self.2);
        Ok(())
    }
}

pub struct DeleteAgent(pub Caller, pub Nick);

impl Operation for DeleteAgent {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let account = core.managed_account(self.0, &self.1)?.clone();
        core.delete_account(&account);
        Ok(())
    }
}

/// With no nick, the caller's own account.
pub struct GetAgent(pub Caller, pub Option<Nick>);

impl Operation for GetAgent {
    type Output = Agent;

    fn apply(self, core: &mut Core) -> Result<Agent, Refusal> {
        let who = core.authority(self.0)?;
        let account = match &self.1 {
            Some(nick) => core.account(nick)?,
            None => core.own_account(who).ok_or(Refusal::Forbidden("this key has no account"))?,
        };
        who.may_see(account)?;
        Ok(core.describe(account))
    }
}

pub struct ListAgents(pub Caller);

impl Operation for ListAgents {
    type Output = Vec<Agent>;

    fn apply(self, core: &mut Core) -> Result<Vec<Agent>, Refusal> {
        let who = core.authority(self.0)?;
        let accounts = core.state.accounts.values();
        let visible = accounts.filter(|account| !account.admin && who.may_see(account).is_ok());
        let mut agents: Vec<_> = visible.map(|account| core.describe(account)).collect();
        agents.sort_by(|a, b| a.nick.cmp(&b.nick));
        Ok(agents)
    }
}

impl Core {
    pub(super) fn account(&self, nick: &Nick) -> Result<&Account, Refusal> {
        self.state.account_named(nick).ok_or_else(|| Refusal::NoSuchNick(nick.clone()))
    }

    pub(super) fn own_account(&self, who: Authority) -> Option<&Account> {
        match who {
            Authority::Account { id, .. } => self.state.accounts.get(&id).map(Box::as_ref),
            Authority::AdminKey(_) => self.state.account_named(&Nick::ADMIN),
            Authority::RelayKey(_) | Authority::Guest | Authority::Server => None,
        }
    }

    fn managed_account(&self, caller: Caller, nick: &Nick) -> Result<&Account, Refusal> {
        let (who, account) = (self.authority(caller)?, self.account(nick)?);
        who.may_manage(account)?;
        Ok(account)
    }

    fn describe(&self, account: &Account) -> Agent {
        let online = self.is_online(account.id);
        let user = self.state.user_named(&account.nick).map(|user| &self.state.users[user]);
        let reported = user.and_then(|user| user.activity.as_deref()).cloned();
        let unreported = if online { AgentState::Idle } else { AgentState::Offline };
        Agent {
            activity: reported.unwrap_or(unreported.into()),
            nick: account.nick.clone(),
            role: account.role,
            channels: account.channels.clone(),
            ephemeral: account.ephemeral,
            created_at: account.created_at,
            last_seen: if online { Some(self.now.wall) } else { account.last_seen },
            online,
        }
    }

    fn check_new_name(&self, nick: &Nick) -> Result<(), Refusal> {
        if !nick.is_plain() {
            let why = format!("{nick:?} cannot be mentioned: use letters, digits, `-` and `_`");
            return Err(Refusal::Invalid(why));
        }
        if self.state.nick_is_taken(nick) { Err(Refusal::NickTaken(nick.clone())) } else { Ok(()) }
    }

    fn replace_proof(&mut self, account: Account, proof: Proof) {
        self.log_about(&account, EventKind::Rotated);
        self.end_session(account.id, "The account's password was changed");
        self.put_account(Account { proof, ..account });
    }

    pub(super) fn create_admin(&mut self, nick: Nick, proof: Proof, channels: Vec<ChannelName>) {
        let blank = Account::new(self.state.next_account_id(), nick, proof, self.now.wall);
        self.create_account(Account { role: Role::Operator, admin: true, channels, ..blank });
    }

    fn create_account(&mut self, account: Account) {
        self.log_about(&account, EventKind::Registered { role: account.role });
        self.put_account(account);
    }

    pub(in crate::core) fn put_account(&mut self, account: Account) {
        self.ledger.write(Change::PutAccount(account.clone()));
        let undo = self.state.set_account(account.id, Some(account.into()));
        self.ledger.on_failure(undo);
    }

    pub(in crate::core) fn delete_account(&mut self, account: &Account) {
        self.log_about(account, EventKind::Deleted);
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
