//! What every server has from its first start.

use wardroom_engine::ops::server::{self, Bootstrap};
use wardroom_engine::policy::Refusal;
use wardroom_model::SecretHash;
use wardroom_proto::{ChannelName, Secret};

use crate::Service;
use crate::secrets::{self, SecretError};

/// The keys that the server keeps in its data folder.
pub struct OwnKeys {
    pub admin: Secret,
    pub relay: Secret,
    /// See [`Bootstrap::replaced`].
    pub replaced: Option<Vec<SecretHash>>,
}

#[derive(Debug, thiserror::Error)]
pub enum BootstrapError {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Secret(#[from] SecretError),
}

impl Service {
    /// Returns the admin's password if this call created that account.
    pub async fn bootstrap(
        &self,
        keys: &OwnKeys,
        channels: Vec<ChannelName>,
    ) -> Result<Option<Secret>, BootstrapError> {
        self.ensure_signing_key().await?;
        let needs_admin = !self.overview().await?.has_admin;
        let password = needs_admin.then(secrets::generate_password).transpose()?;
        let bootstrap = Bootstrap {
            admin_key: secrets::hash_token(&keys.admin),
            relay_key: secrets::hash_token(&keys.relay),
            replaced: keys.replaced.clone(),
            channels,
            // Nothing is being served yet, so hashing here delays nobody.
            admin_password: password.as_ref().map(secrets::hash_password).transpose()?,
        };
        self.hub.perform(|step| server::bootstrap(step, bootstrap)).await?;
        Ok(password)
    }
}
