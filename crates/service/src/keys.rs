use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{CreateKey, ListKeys, RevokeKey, RotateKey};
use wardroom_proto::key::{Key, KeyRef, NewKey};

use crate::{Session, new_token};

impl Session {
    pub async fn keys(&self) -> Result<Vec<Key>, Refusal> {
        self.hub().perform(ListKeys(self.caller)).await
    }

    pub async fn create_key(&self, new: NewKey) -> Result<Key, Refusal> {
        let (token, hash) = new_token()?;
        Ok(Key {
            token: Some(token),
            ..self.hub().perform(CreateKey(self.caller, new, hash)).await?
        })
    }

    pub async fn rotate_key(&self, id: KeyRef) -> Result<Key, Refusal> {
        let (token, hash) = new_token()?;
        Ok(Key {
            token: Some(token),
            ..self.hub().perform(RotateKey(self.caller, id, hash)).await?
        })
    }

    pub async fn revoke_key(&self, id: KeyRef) -> Result<(), Refusal> {
        self.hub().perform(RevokeKey(self.caller, id)).await
    }
}
