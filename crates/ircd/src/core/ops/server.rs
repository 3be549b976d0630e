use std::time::Duration;

use wardroom_proto::{ChannelName, Nick, Timestamp};
use wardroom_store::{ApiKey, Change, KeyId, Proof, Scope, SecretHash};

use super::Operation;
use crate::core::{Core, Refusal};

/// Makes sure that a server has its own keys and channels. Run it at every start.
pub struct Bootstrap {
    /// Each with its name. A key of that name gets this secret.
    pub keys: Vec<(&'static str, Scope, SecretHash)>,
    pub channels: Vec<ChannelName>,
    /// Creates the `admin` account. Give it only if [`Overview::has_admin`] is false.
    pub admin_password: Option<Proof>,
}

impl Operation for Bootstrap {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        for (name, scope, secret_hash) in self.keys {
            let key = match core.state.keys.values().find(|key| key.name == name) {
                Some(key) if key.secret_hash == secret_hash => continue,
                Some(key) => ApiKey { secret_hash, ..key.clone() },
                None => ApiKey {
                    id: KeyId(core.state.keys.last_key_value().map_or(0, |(id, _)| id.0) + 1),
                    name: name.into(),
                    scopes: vec![scope],
                    secret_hash,
                    created_at: core.now.wall,
                },
            };
            core.ledger.write(Change::PutKey(key.clone()));
            let undo = core.state.set_key(key.id, Some(key));
            core.ledger.on_failure(undo);
        }
        for name in &self.channels {
            core.ensure_channel(name);
        }
        if let Some(proof) = self.admin_password {
            core.create_admin(Nick::ADMIN, proof, self.channels);
        }
        Ok(())
    }
}

/// Needs no credential.
pub struct GetOverview;

pub struct Overview {
    pub started: Timestamp,
    pub uptime: Duration,
    pub agents: usize,
    pub has_admin: bool,
    /// Why the store cannot write, while it cannot.
    pub store_failure: Option<String>,
}

impl Operation for GetOverview {
    type Output = Overview;

    fn apply(self, core: &mut Core) -> Result<Overview, Refusal> {
        let agents = core.state.accounts.values().filter(|account| !account.admin).count();
        Ok(Overview {
            started: core.started,
            uptime: core.now.uptime,
            agents,
            has_admin: agents < core.state.accounts.len(),
            store_failure: core.store_failure.as_ref().map(|(_, cause)| cause.clone()),
        })
    }
}

/// Is answered once all that came before it is stored.
pub(crate) struct Barrier;

impl Operation for Barrier {
    type Output = ();

    const WAITS_FOR_COMMIT: bool = true;

    fn apply(self, _: &mut Core) -> Result<(), Refusal> {
        Ok(())
    }
}
