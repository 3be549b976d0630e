//! Taking HTTP connections. `axum::serve` has no limit on a slow or large request head.

use std::time::Duration;

use axum::extract::ConnectInfo;
use axum::routing::any_service;
use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tower_layer::Layer;
use wardroom_ircd::admit;

use crate::impatient::Impatient;
use crate::{Bridge, routes};

/// It is also how long a connection may stay idle between requests.
const TIME_FOR_HEAD: Duration = Duration::from_secs(10);
const MAX_HEAD_BYTES: usize = 64 * 1024;
const NO_ROOM: &[u8] =
    b"HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\nretry-after: 1\r\n\
    content-type: application/json\r\n\r\n\
    {\"error\":\"the server has no room for another connection\",\"code\":\"no_room\"}";

impl Bridge {
    /// Serves until it is shut down and running requests have been answered.
    pub async fn serve(self, listener: TcpListener) {
        self.accept(listener, routes::router(self.clone())).await;
    }

    /// Like [`serve`](Self::serve), for `/mcp` alone.
    pub async fn serve_mcp(self, listener: TcpListener) {
        self.accept(
            listener,
            Router::new().route("/mcp", any_service(routes::router(self.clone()))),
        )
        .await;
    }

    async fn accept(&self, listener: TcpListener, router: Router) {
        let (shutdown, connections) = (self.shutdown.clone(), GracefulShutdown::new());
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(TIME_FOR_HEAD)
            .max_buf_size(MAX_HEAD_BYTES);
        while let Some((stream, peer)) =
            shutdown.run_until_cancelled(admit(&listener, NO_ROOM)).await
        {
            let stream = Impatient::new(stream);
            let service =
                TowerToHyperService::new(Extension(ConnectInfo(peer)).layer(router.clone()));
            tokio::spawn(connections.watch(http.serve_connection(TokioIo::new(stream), service)));
        }
        drop(listener);
        connections.shutdown().await;
    }
}
