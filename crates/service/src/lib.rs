//! The server's operations, each defined once over the [`Hub`] and the policy.

mod accounts;
mod approvals;
mod bootstrap;
mod inbox;
mod messages;
mod subscription;

use std::sync::Arc;

pub use bootstrap::{BootstrapError, OwnKeys};
pub use subscription::Subscription;
use tokio::sync::Mutex;
use wardroom_ircd::ops::{Authenticate, Caller, GetOverview, Identity, Overview};
use wardroom_ircd::{Hub, Refusal};
use wardroom_proto::Secret;
pub use wardroom_store::Page;

#[derive(Clone)]
pub struct Service {
    hub: Hub,
    /// Held from reading a receipt until its change is stored.
    receipts: Arc<Mutex<()>>,
}

impl Service {
    pub fn new(hub: Hub) -> Self {
        Self { hub, receipts: Arc::default() }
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
pub struct Session {
    service: Service,
    caller: Caller,
    identity: Identity,
}

impl Session {
    fn hub(&self) -> &Hub {
        &self.service.hub
    }

    /// For requests that last: fails once the credential has ended, and keeps an account online.
    async fn reauthenticate(&mut self) -> Result<(), Refusal> {
        self.identity = self.hub().perform(Authenticate(self.caller)).await?;
        Ok(())
    }
}
