//! Waiting for the database, while another server holds it or it cannot be reached.

use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use wardroom_ircd::{Protocol, admit};
use wardroom_store::{Candidate, Location, StoreError};

use super::ports::Ports;

const RECONNECT_DELAY: Duration = Duration::from_millis(250);

/// Turns every client away until this server has the lock.
pub(super) async fn wait(database: &Location, ports: &Ports) -> anyhow::Result<Candidate> {
    let (over, mut turning_away) = (CancellationToken::new(), JoinSet::new());
    // Connections that are kept alive end with it, so that none is told "standby" later.
    let _guard = over.clone().drop_guard();
    for (listener, kind) in ports.http()? {
        tokio::spawn(wardroom_bridge::stand_by(listener, kind, over.clone()));
    }
    for (listener, protocol) in ports.irc()? {
        turning_away.spawn(turn_away(listener.try_into()?, protocol));
    }

    let mut last_complaint = String::new();
    loop {
        match take(database).await {
            Ok(candidate) => return Ok(candidate),
            Err(error) if error.to_string() != last_complaint => {
                last_complaint = error.to_string();
                tracing::warn!("waiting for the database: {last_complaint}");
            }
            Err(_) => {}
        }
        tokio::time::sleep(RECONNECT_DELAY).await;
    }
}

async fn take(database: &Location) -> Result<Candidate, StoreError> {
    let mut candidate = Candidate::connect(database).await?;
    candidate.wait_for_lock().await?;
    Ok(candidate)
}

async fn turn_away(listener: TcpListener, protocol: Protocol) {
    loop {
        let (mut stream, _) = admit(&listener, b"").await;
        if matches!(protocol, Protocol::Plain) {
            _ = stream.write_all(b"ERROR :This server is standing by\r\n").await;
        }
    }
}
