//! The HTTP bridge: REST and server-sent events over the service.

mod error;
mod extract;
mod routes;

use std::net::SocketAddr;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use wardroom_service::Service;

#[derive(Clone)]
pub struct Bridge {
    pub service: Service,
    pub irc_addr: SocketAddr,
    /// Ends streams and long polls, and stops taking connections.
    pub shutdown: CancellationToken,
}

impl Bridge {
    /// Serves until `shutdown` is cancelled and running requests have been answered.
    pub async fn serve(self, listener: TcpListener) -> std::io::Result<()> {
        let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
        let shutdown = self.shutdown.clone().cancelled_owned();
        axum::serve(listener, routes::router(self)).with_graceful_shutdown(shutdown).await
    }
}
