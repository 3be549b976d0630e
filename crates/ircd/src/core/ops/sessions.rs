//! What a running agent reports about itself.

use wardroom_proto::api::{Activity, AgentPatch, AgentState};
use wardroom_proto::{EventKind, Nick};
use wardroom_store::{Account, Parties};

use super::accounts::distinct_channels;
use super::{Caller, Operation};
use crate::core::{Core, Refusal};

const MAX_FIELD_BYTES: usize = 1024;

/// Only a change of state is logged. `offline` ends the session at once.
pub struct SetActivity(pub Caller, pub Activity);

impl Operation for SetActivity {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let (account, new) = (core.authority(self.0)?.own_session()?, self.1);
        let fields = [&new.activity, &new.folder, &new.branch];
        if fields
            .into_iter()
            .flatten()
            .any(|text| text.len() > MAX_FIELD_BYTES || text.contains(char::is_control))
        {
            let why = format!("each field is one line of up to {MAX_FIELD_BYTES} bytes");
            return Err(Refusal::Invalid(why));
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
        core.state.users[user].reported_at = core.now.uptime;
        let undo = core.state.set_activity(user, Some(new.into()));
        core.ledger.on_failure(undo);
        Ok(())
    }
}

/// An account that is online joins and leaves channels accordingly.
pub struct PatchAgent(pub Caller, pub Nick, pub AgentPatch);

impl Operation for PatchAgent {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let (who, old) = (core.authority(self.0)?, core.account(&self.1)?.clone());
        who.may_set_channels(&old).or(who.may_administer())?;
        let channels = self.2.channels.map_or(Ok(old.channels.clone()), distinct_channels)?;
        let certificates = match self.2.certificates {
            Some(given) => {
                who.may_set_certificates(&old).and_then(|()| fingerprints(core, &old, &given))?
            }
            None => old.certificates.clone(),
        };
        if old.certificates.iter().any(|own| !certificates.contains(own)) {
            core.end_session(old.id, "A certificate of the account was removed");
        }
        core.put_account(Account { channels: channels.clone(), certificates, ..old.clone() });
        if let Some(user) = core.state.user_named(&old.nick) {
            for name in old.channels.iter().filter(|name| !channels.contains(name)) {
                // It may have left by itself.
                _ = core.part(user, name, None);
            }
            core.join_own_channels(user);
        }
        Ok(())
    }
}

fn fingerprints(core: &Core, owner: &Account, given: &[String]) -> Result<Vec<String>, Refusal> {
    const MAX_CERTIFICATES: usize = 16;
    let plain: Vec<_> =
        given.iter().map(|text| text.replace(':', "").to_ascii_lowercase()).collect();
    let is_sha256 =
        |text: &String| text.len() == 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    if plain.len() > MAX_CERTIFICATES || !plain.iter().all(is_sha256) {
        return Err(Refusal::Invalid(format!(
            "give up to {MAX_CERTIFICATES} SHA-256 fingerprints, in hex"
        )));
    }
    let mut others = core
        .state
        .accounts
        .values()
        .filter(|other| other.id != owner.id)
        .flat_map(|other| &other.certificates);
    if others.any(|theirs| plain.contains(theirs)) {
        return Err(Refusal::Conflict("another account has that certificate".into()));
    }
    Ok(plain)
}
