use std::time::Duration;

use wardroom_proto::audit::Action;
use wardroom_proto::key::{Area, NewKey, Scope};
use wardroom_proto::{ChannelName, Nick, Period, Role, Seq, Timestamp};
use wardroom_store::{ApiKey, Change, ChannelId, Erasure, Proof, SecretHash};

use super::{Caller, Operation};
use crate::core::audit::Actor;
use crate::core::{Core, Refusal};

/// Makes sure that a server has its own keys and channels. Run it at every start.
pub struct Bootstrap {
    /// The secrets of its admin key and its relay key.
    pub keys: [SecretHash; 2],
    /// On a database that servers share: the secrets that this one's folder held before. Another's stay valid.
    pub replaced: Option<Vec<SecretHash>>,
    pub channels: Vec<ChannelName>,
    /// Creates the `admin` account. Give it only if [`Overview::has_admin`] is false.
    pub admin_password: Option<Proof>,
}

impl Operation for Bootstrap {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        core.own_keys = self.keys.into();
        for (area, hash) in [Area::Admin, Area::Relay].into_iter().zip(self.keys) {
            let name = area.as_str();
            let new = NewKey {
                name: name.into(),
                scopes: vec![Scope::Area(area)],
                expires_in: None,
                expires_at: None,
            };
            // They were made first, so a later key may share a name with them.
            let is_replaced = |key: &&ApiKey| {
                (key.name == name && key.scopes == new.scopes && !key.life.revoked)
                    && self.replaced.as_ref().is_none_or(|old| old.contains(&key.secret_hash))
            };
            match core.state.keys.values().map(|key| &**key).find(is_replaced) {
                _ if core.state.keys.values().any(|key| key.secret_hash == hash) => {}
                Some(key) => _ = core.rotate_key(Actor::server(), key.clone(), hash),
                None => _ = core.create_key(Actor::server(), new, hash),
            }
        }
        for name in &self.channels {
            core.ensure_channel(name);
        }
        if let Some(proof) = self.admin_password {
            core.create_admin(Actor::server(), Nick::ADMIN, proof, self.channels);
        }
        Ok(())
    }
}

/// Needs no credential.
pub struct GetOverview;

pub struct Overview {
    pub started: Timestamp,
    pub uptime: Duration,
    /// Accounts that are neither admins nor revoked.
    pub agents: usize,
    pub revoked: usize,
    pub online: usize,
    pub connections: usize,
    pub channels: usize,
    pub open_approvals: usize,
    /// Since the start.
    pub posts: u64,
    pub has_admin: bool,
    /// Why the store cannot write, while it cannot.
    pub store_failure: Option<String>,
}

impl Operation for GetOverview {
    type Output = Overview;

    fn apply(self, core: &mut Core) -> Result<Overview, Refusal> {
        let (mut admins, mut revoked) = (0, 0);
        for account in core.state.accounts.values() {
            admins += usize::from(account.admin);
            revoked += usize::from(account.details.revoked);
        }
        Ok(Overview {
            started: core.started,
            uptime: core.now.uptime,
            agents: core.state.accounts.len() - admins - revoked,
            revoked,
            online: core.state.users.values().filter(|user| user.role != Role::Bot).count(),
            connections: core.state.conns.len(),
            channels: core.state.channels.len(),
            open_approvals: core.state.approvals.len(),
            posts: core.posts,
            has_admin: admins > 0,
            store_failure: core.store_failure.as_ref().map(|(_, cause)| cause.clone()),
        })
    }
}

/// The channels that keep their messages for a time of their own.
pub struct GetRetention;

impl Operation for GetRetention {
    type Output = Vec<(ChannelId, Period)>;

    fn apply(self, core: &mut Core) -> Result<Self::Output, Refusal> {
        let channels = core.state.channels.iter();
        Ok(channels
            .filter_map(|(id, channel)| Some((*id, channel.record.settings.retention?)))
            .collect())
    }
}

/// The server's own writes to what the core does not hold.
pub enum Upkeep {
    Index(Seq),
    Erase(Erasure),
    PutValue(String, Option<String>),
    /// Stores a value, and audits these keys of the settings as changed.
    ChangeSettings {
        name: String,
        value: String,
        keys: String,
    },
}

impl Operation for Upkeep {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let change = match self {
            Self::Index(through) => Change::Index(through),
            Self::Erase(erasure) => Change::Erase(erasure),
            Self::PutValue(name, value) => Change::PutValue(name, value),
            Self::ChangeSettings { name, value, keys } => {
                core.audit(Actor::server(), Action::SettingsChange, "server", keys);
                Change::PutValue(name, Some(value))
            }
        };
        core.ledger.write(change);
        Ok(())
    }
}

/// Stores a value that a caller has changed, and audits that. The caller's right has been checked.
pub struct SaveSetting {
    pub caller: Caller,
    pub name: String,
    pub value: String,
    pub target: String,
    pub detail: String,
}

impl Operation for SaveSetting {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        core.audit(
            core.actor(&core.authority(self.caller)?),
            Action::SettingsChange,
            self.target,
            self.detail,
        );
        core.ledger.write(Change::PutValue(self.name, Some(self.value)));
        Ok(())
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
