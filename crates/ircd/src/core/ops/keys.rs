//! API keys.

use wardroom_proto::audit::Action;
use wardroom_proto::key::{Key, KeyRef, NewKey};
use wardroom_store::{ApiKey, KeyId, KeyLife, SecretHash};

use super::{Caller, Operation, check_line};
use crate::core::audit::Actor;
use crate::core::credentials::key_ref;
use crate::core::{Core, Refusal};

const MAX_NAME_BYTES: usize = 64;
const MAX_SCOPES: usize = 100;

pub struct ListKeys(pub Caller);

impl Operation for ListKeys {
    type Output = Vec<Key>;

    fn apply(self, core: &mut Core) -> Result<Vec<Key>, Refusal> {
        core.admin(self.0)?;
        Ok(core.state.keys.values().map(|key| core.describe_key(key)).collect())
    }
}

pub struct CreateKey(pub Caller, pub NewKey, pub SecretHash);

impl Operation for CreateKey {
    type Output = Key;

    fn apply(self, core: &mut Core) -> Result<Key, Refusal> {
        let (by, new) = (core.admin(self.0)?, self.1);
        check_line("name", &new.name, MAX_NAME_BYTES)?;
        if new.name.trim().is_empty() || !(1..=MAX_SCOPES).contains(&new.scopes.len()) {
            return Err(Refusal::Invalid(format!(
                "a key needs a `name` and 1 to {MAX_SCOPES} `scopes`"
            )));
        }
        if new.expires_in.is_some_and(|period| period.0.is_zero()) {
            return Err(Refusal::Invalid(
                "`expires_in` is 0; leave it out for a key that lasts".into(),
            ));
        }
        Ok(core.create_key(by, new, self.2))
    }
}

pub struct RotateKey(pub Caller, pub KeyRef, pub SecretHash);

impl Operation for RotateKey {
    type Output = Key;

    fn apply(self, core: &mut Core) -> Result<Key, Refusal> {
        let (by, key) = (core.admin(self.0)?, core.changeable_key(self.1)?);
        if !key.is_active(core.now.wall) {
            return Err(Refusal::NoSuch("active key"));
        }
        Ok(core.rotate_key(by, key, self.2))
    }
}

/// Revoking a key again does nothing.
pub struct RevokeKey(pub Caller, pub KeyRef);

impl Operation for RevokeKey {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let (by, key) = (core.admin(self.0)?, core.changeable_key(self.1)?);
        if !key.life.revoked {
            core.revoke_key(by, &key, "revoked");
        }
        Ok(())
    }
}

impl Core {
    fn changeable_key(&self, id: KeyRef) -> Result<ApiKey, Refusal> {
        let key = self.state.keys.values().find(|key| key_ref(key) == id);
        let key = key.ok_or(Refusal::NoSuch("key"))?;
        if self.own_keys.contains(&key.secret_hash) {
            let why =
                "that key is a file in the data folder: delete the file and restart the server";
            return Err(Refusal::Conflict(why.into()));
        }
        Ok(ApiKey::clone(key))
    }

    pub(super) fn create_key(&mut self, by: Actor, new: NewKey, secret_hash: SecretHash) -> Key {
        let NewKey { name, scopes, expires_in, expires_at } = new;
        let id = KeyId(self.state.keys.last_key_value().map_or(0, |(id, _)| id.0) + 1);
        let expires_at =
            expires_in.map(|period| self.now.wall + period.0).into_iter().chain(expires_at).min();
        let life = KeyLife { expires_at, ..KeyLife::default() };
        let key = ApiKey { id, name, scopes, secret_hash, created_at: self.now.wall, life };
        let scopes: Vec<_> = key.scopes.iter().map(ToString::to_string).collect();
        self.audit(
            by,
            Action::KeyCreate,
            &key.name,
            format!("{} {}", key_ref(&key), scopes.join(",")),
        );
        self.put_key(key.clone());
        self.describe_key(&key)
    }

    pub(super) fn rotate_key(&mut self, by: Actor, key: ApiKey, secret_hash: SecretHash) -> Key {
        self.audit(by, Action::KeyRotate, &key.name, key_ref(&key));
        self.ledger.note_access_change();
        self.put_key(ApiKey { secret_hash, ..key.clone() });
        self.describe_key(&key)
    }

    fn describe_key(&self, key: &ApiKey) -> Key {
        Key {
            id: key_ref(key),
            name: key.name.clone(),
            token: None,
            scopes: key.scopes.clone(),
            created_at: key.created_at,
            last_used: self.state.key_uses.get(&key.id).copied().or(key.life.last_used),
            expires_at: key.life.expires_at,
            active: key.is_active(self.now.wall),
        }
    }
}
