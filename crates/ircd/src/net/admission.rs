//! Taking a connection, unless the process is short of descriptors.

use std::io::Write;
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::time::Duration;

use rustix::process::{Resource, getrlimit};
use tokio::net::{TcpListener, TcpStream};

/// These are kept for the database, log files and outgoing calls, so that those who are connected
/// are still served.
const RESERVED_DESCRIPTORS: u64 = 64;
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(250);

/// Gives the next connection that there is room for. Others are sent `refusal` and closed.
pub async fn admit(listener: &TcpListener, refusal: &[u8]) -> (TcpStream, SocketAddr) {
    let mut has_warned = false;
    loop {
        match listener.accept().await {
            Ok((stream, _)) if is_from_reserve(&stream) => {
                if !std::mem::replace(&mut has_warned, true) {
                    tracing::warn!(
                        "refusing connections: the limit on open files is nearly reached"
                    );
                }
                _ = stream.into_std().and_then(|mut stream| stream.write(refusal));
            }
            Ok(accepted) => return accepted,
            Err(error) => {
                // Trying again at once would spin.
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
}

/// A new descriptor has the lowest free number, so a high one means that few are left.
fn is_from_reserve(stream: &TcpStream) -> bool {
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    u64::from(stream.as_raw_fd().unsigned_abs()) >= limit - RESERVED_DESCRIPTORS.min(limit / 2)
}
