//! The server's figures, for its status and metrics.

use std::time::Duration;

use wardroom_engine::policy::Refusal;
use wardroom_proto::{Role, Timestamp};

use crate::Service;
use crate::core::Core;

pub struct Overview {
    pub started: Timestamp,
    pub uptime: Duration,
    /// This counts the accounts that are neither admins nor revoked.
    pub agents: usize,
    pub revoked: usize,
    pub online: usize,
    pub connections: usize,
    pub channels: usize,
    pub open_approvals: usize,
    /// This and `panics` count from the start.
    pub posts: u64,
    pub panics: u64,
    pub has_admin: bool,
    /// It says why the store cannot write, while it cannot.
    pub store_failure: Option<String>,
}

impl Service {
    /// It needs no credential, and waits for no commit.
    pub async fn overview(&self) -> Result<Overview, Refusal> {
        self.hub.run(|core, reply| _ = reply.send(Ok(overview(core)))).await
    }
}

fn overview(Core { engine, irc, store_failure, .. }: &Core) -> Overview {
    let admins = engine.accounts.all().filter(|account| account.admin).count();
    let revoked = engine.accounts.all().filter(|account| account.details.revoked).count();
    Overview {
        started: engine.presence.started(),
        uptime: engine.tx().now().uptime,
        agents: engine.accounts.all().len() - admins - revoked,
        revoked,
        online: engine.presence.all().filter(|(_, user)| user.role() != Role::Bot).count(),
        connections: irc.connection_count(),
        channels: engine.channels.all().len(),
        open_approvals: engine.requests.all().len(),
        posts: engine.messaging.posts_since_start(),
        panics: irc.panic_count(),
        has_admin: admins > 0,
        store_failure: store_failure.clone(),
    }
}
