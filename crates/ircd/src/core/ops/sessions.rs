//! A credential in use, and what a running agent reports about itself.

use wardroom_proto::api::{Activity, AgentState};
use wardroom_proto::{ChannelName, EventKind, Nick};
use wardroom_store::{AccountId, Credential, Parties};

use super::{Caller, Operation, check_line};
use crate::core::{Core, Reader, Refusal};

const MAX_FIELD_BYTES: usize = 1024;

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
        let (credential, authority) = core.holder_of(&self.0.0)?;
        match credential {
            Credential::Account(id) => core.renew_lease(id),
            Credential::Key(id) => _ = core.state.key_uses.insert(id, core.now.wall),
        }
        let account = core.own_account(&authority).map(|account| account.id);
        Ok(Identity { credential, reader: core.reader_for(&authority), account })
    }
}

/// Keeps online an account that the caller may post as. A free name has no presence.
pub struct KeepOnline(pub Caller, pub ChannelName, pub Nick);

impl Operation for KeepOnline {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        if let Some((account, _)) =
            core.speaker_named(self.0, Some(&self.1), Some(&self.2))?.account
        {
            core.renew_lease(account);
        }
        Ok(())
    }
}

/// Only a change of state is logged. `offline` ends the session at once.
pub struct SetActivity(pub Caller, pub Activity);

impl Operation for SetActivity {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let (account, new) = (core.authority(self.0)?.own_session()?, self.1);
        for (field, text) in
            [("activity", &new.activity), ("folder", &new.folder), ("branch", &new.branch)]
        {
            check_line(field, text.as_deref().unwrap_or_default(), MAX_FIELD_BYTES)?;
        }
        let nick = core.state.accounts[&account].nick.clone();
        let Some(user) = core.state.user_named(&nick) else { return Ok(()) };
        if new.state == AgentState::Offline {
            core.end_session(account, "Session ended");
            return Ok(());
        }
        if core.state.users[user].activity.as_ref().is_none_or(|old| old.state != new.state) {
            let parties = Parties { account: Some(account), ..Parties::default() };
            core.log_event(parties, nick, EventKind::State { state: new.state });
        }
        if core.state.users[user].activity.as_deref() != Some(&new) {
            core.state.users[user].last_spoke = core.now.wall;
        }
        core.state.users[user].reported_at = core.now.uptime;
        let undo = core.state.set_activity(user, Some(new.into()));
        core.ledger.on_failure(undo);
        Ok(())
    }
}
