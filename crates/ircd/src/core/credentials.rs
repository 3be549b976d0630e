//! Bearer tokens: finding whose one is, and ending keys and logins when their time is up.

use std::time::Duration;

use wardroom_proto::audit::Action;
use wardroom_proto::key::KeyRef;
use wardroom_store::{AccountId, ApiKey, Change, Credential, KeyLife, Login, SecretHash};

use super::audit::Actor;
use super::{Authority, Core, Refusal};

/// A request would otherwise wait for a write, and fail while the store does.
const STORE_KEY_USES_EVERY: Duration = Duration::from_secs(30);

pub(super) fn key_ref(key: &ApiKey) -> KeyRef {
    KeyRef::new(key.created_at, key.id.0.unsigned_abs())
}

impl Core {
    pub(super) fn holder_of(&self, token: &SecretHash) -> Result<(Credential, Authority), Refusal> {
        let login =
            || self.state.logins.get(token).filter(|login| self.now.wall < login.expires_at);
        let credential =
            self.state.credential(token).or_else(|| Some(Credential::Account(login()?.account)));
        let authority = credential.and_then(|credential| match credential {
            Credential::Account(id) => Some(Authority::of_account(self.state.accounts.get(&id)?)),
            Credential::Key(id) => {
                let key = &self.state.keys[&id];
                key.is_active(self.now.wall).then(|| Authority::Key(key.clone()))
            }
        });
        credential.zip(authority).ok_or(Refusal::Unauthenticated)
    }

    pub(super) fn put_key(&mut self, key: ApiKey) {
        self.ledger.write(Change::PutKey(key.clone().into()));
        let undo = self.state.set_key(key.id, Some(key.into()));
        self.ledger.on_failure(undo);
    }

    pub(super) fn revoke_key(&mut self, by: Actor, key: &ApiKey, why: &str) {
        self.audit(by, Action::KeyRevoke, &key.name, format!("{} {why}", key_ref(key)));
        self.ledger.note_access_change();
        self.put_key(ApiKey { life: KeyLife { revoked: true, ..key.life }, ..key.clone() });
    }

    pub(super) fn set_login(&mut self, token: SecretHash, login: Option<Login>) {
        if login.is_none() {
            self.ledger.note_access_change();
        }
        self.ledger.write(Change::SetLogin(token, login));
        let undo = self.state.set_login(token, login);
        self.ledger.on_failure(undo);
    }

    /// Oldest first.
    pub(super) fn logins_of(&self, account: AccountId) -> Vec<SecretHash> {
        let mut own: Vec<_> =
            self.state.logins.iter().filter(|(_, login)| login.account == account).collect();
        own.sort_by_key(|(_, login)| login.expires_at);
        own.into_iter().map(|(token, _)| *token).collect()
    }

    /// They have stopped working already. This ends their streams.
    pub(super) fn expire_credentials(&mut self) {
        let (now, keys) = (self.now.wall, self.state.keys.values());
        for key in
            keys.filter(|key| !key.life.revoked && !key.is_active(now)).cloned().collect::<Vec<_>>()
        {
            self.revoke_key(Actor::server(), &key, "expired");
        }
        let ended = self.state.logins.iter().filter(|(_, login)| login.expires_at <= now);
        for token in ended.map(|(token, _)| *token).collect::<Vec<_>>() {
            self.set_login(token, None);
        }
        if self.now.uptime >= self.key_uses_stored + STORE_KEY_USES_EVERY {
            self.store_key_uses();
        }
    }

    pub(super) fn store_key_uses(&mut self) {
        self.key_uses_stored = self.now.uptime;
        for (id, at) in std::mem::take(&mut self.state.key_uses) {
            let Some(key) = self.state.keys.get(&id) else { continue };
            let key =
                ApiKey { life: KeyLife { last_used: Some(at), ..key.life }, ..ApiKey::clone(key) };
            // Nothing depends on it, so there is nothing to undo.
            self.ledger.write(Change::PutKey(key.clone().into()));
            self.state.set_key(id, Some(key.into()));
        }
    }
}
