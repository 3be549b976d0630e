//! The HTTP bridge: REST, server-sent events and MCP over the service, and the web UI.

mod browser;
mod caller;
mod error;
mod impatient;
mod markdown;
pub mod mcp;
mod metrics;
mod openapi;
mod presentation;
mod request;
mod routes;
mod server;
mod table;
mod ui;

use std::net::SocketAddr;
use std::sync::Arc;

use ipnet::IpNet;
use tokio_util::sync::CancellationToken;
use wardroom_bots::Bots;
use wardroom_service::Service;

use crate::metrics::Requests;
pub use crate::server::{Door, stand_by};

pub struct Settings {
    pub irc_addr: SocketAddr,
    /// Whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    /// How many messages a page of history has, unless a request says.
    pub default_page: u32,
}

#[derive(Clone)]
pub struct Bridge {
    service: Service,
    bots: Bots,
    settings: Arc<Settings>,
    requests: Requests,
    shutdown: CancellationToken,
}

impl Bridge {
    /// Cancelling `shutdown` ends streams and long polls, and stops taking connections.
    pub fn new(
        service: Service,
        bots: Bots,
        settings: Settings,
        shutdown: CancellationToken,
    ) -> Self {
        Self { service, bots, settings: settings.into(), requests: Requests::default(), shutdown }
    }
}
