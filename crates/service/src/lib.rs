//! The server's operations, each defined once over the [`Hub`] and the policy.

mod accounts;
mod approvals;
mod audit;
mod bootstrap;
mod channels;
mod history;
mod inbox;
mod keys;
mod messages;
mod people;
mod reading;
mod retention;
mod search;
mod signing;
mod spreadsheet;
mod subscription;
mod tasks;
mod threads;

use std::sync::Arc;

pub use bootstrap::{BootstrapError, OwnKeys};
pub use spreadsheet::csv_row;
pub use subscription::Subscription;
use tokio::sync::{Mutex, Notify};
use wardroom_ircd::Reader;
use wardroom_ircd::ops::{Authenticate, Caller, GetOverview, Identity, Overview, SaveSetting};
pub use wardroom_ircd::{
    Authority, Daemon, Followed, Follower, Hub, Refusal, Settings, ops, secrets,
};
use wardroom_proto::{Period, Secret};
pub use wardroom_store::{AuditFilter, Bound, Page};
use wardroom_store::{Credential, SecretHash};

#[derive(Clone)]
pub struct Service {
    hub: Hub,
    /// Held from reading a receipt until its change is stored.
    receipts: Arc<Mutex<()>>,
    hashing: Arc<Mutex<()>>,
    retention_changed: Arc<Notify>,
}

impl Service {
    pub fn new(hub: Hub) -> Self {
        let (receipts, hashing, retention_changed) = Default::default();
        Self { hub, receipts, hashing, retention_changed }
    }

    /// The background work. It never ends.
    pub async fn run_maintenance(self, max_age: Option<Period>) {
        tokio::join!(
            self.sweep_inboxes(),
            self.follow_with_index(),
            self.enforce_retention(max_age)
        );
    }

    pub fn hub(&self) -> &Hub {
        &self.hub
    }

    pub async fn overview(&self) -> Result<Overview, Refusal> {
        self.hub.perform(GetOverview).await
    }

    pub async fn authenticate(&self, token: &Secret) -> Result<Session, Refusal> {
        let caller = Caller::new(token);
        let identity = self.hub.perform(Authenticate(caller)).await?;
        Ok(Session { service: self.clone(), caller, identity })
    }
}

/// The service as one credential may use it.
#[derive(Clone)]
pub struct Session {
    service: Service,
    caller: Caller,
    identity: Identity,
}

impl Session {
    pub fn credential(&self) -> Credential {
        self.identity.credential
    }

    /// Stores a named value, and audits the change. Check the session's right first.
    pub async fn save_setting(
        &self,
        name: &str,
        value: String,
        target: &str,
        detail: String,
    ) -> Result<(), Refusal> {
        self.hub()
            .perform(SaveSetting {
                caller: self.caller,
                name: name.into(),
                value,
                target: target.into(),
                detail,
            })
            .await
    }

    pub fn authority(&self) -> &Authority {
        &self.identity.reader.authority
    }

    /// For what has just been read, which may be newer than the session.
    async fn current_reader(&self) -> Result<Reader, Refusal> {
        Ok(self.hub().perform(Authenticate(self.caller)).await?.reader)
    }

    fn hub(&self) -> &Hub {
        &self.service.hub
    }

    /// For requests that last: fails once the credential has ended, and keeps an account online.
    async fn reauthenticate(&mut self) -> Result<(), Refusal> {
        self.identity = self.hub().perform(Authenticate(self.caller)).await?;
        Ok(())
    }
}

fn internal(error: impl ToString) -> Refusal {
    Refusal::Internal(error.to_string())
}

fn new_token() -> Result<(Secret, SecretHash), Refusal> {
    let token = secrets::generate_token().map_err(internal)?;
    let hash = secrets::hash_token(&token);
    Ok((token, hash))
}
