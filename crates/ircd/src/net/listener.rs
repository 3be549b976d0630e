//! Taking connections, on each kind of port.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, mpsc};

use super::tls::{self, Tls};
use super::{Event, ReadHalf, WriteHalf, admit, websocket};
use crate::irc::Peer;

const TIME_FOR_HANDSHAKE: Duration = Duration::from_secs(10);

/// A connection counts towards its address's limit only after its handshake.
const MAX_HANDSHAKES: usize = 1024;

#[derive(Clone)]
pub enum Protocol {
    Plain,
    Tls(Tls),
    /// It holds the web origins that may connect.
    WebSocket(Arc<[String]>),
}

/// A connection that is ready to speak IRC.
pub struct Accepted {
    pub(super) peer: Peer,
    pub(super) reader: ReadHalf,
    pub(super) writer: WriteHalf,
}

pub async fn accept(listener: TcpListener, protocol: Protocol, events: mpsc::Sender<impl Event>) {
    let handshakes = Arc::new(Semaphore::new(MAX_HANDSHAKES));
    let refusal: &[u8] = match protocol {
        Protocol::Plain => b"ERROR :The server has no room for another connection\r\n",
        Protocol::Tls(_) | Protocol::WebSocket(_) => b"",
    };
    while let Ok(turn) = handshakes.clone().acquire_owned().await {
        let (stream, address) = admit(&listener, refusal).await;
        let opening = open(stream, address.ip().to_canonical(), protocol.clone());
        let events = events.clone();
        tokio::spawn(async move {
            if let Ok(Ok(accepted)) = tokio::time::timeout(TIME_FOR_HANDSHAKE, opening).await {
                _ = events.send(accepted.into()).await;
            }
            drop(turn);
        });
    }
}

async fn open(stream: TcpStream, ip: IpAddr, protocol: Protocol) -> io::Result<Accepted> {
    // Writes are batched already, so Nagle's algorithm could only delay them.
    stream.set_nodelay(true)?;
    let mut peer = Peer { ip, certificate: None };
    Ok(match protocol {
        Protocol::Plain => {
            let (reader, writer) = stream.into_split();
            Accepted { peer, reader: Box::pin(reader), writer: Box::pin(writer) }
        }
        Protocol::Tls(tls) => {
            let stream = Box::pin(tls.irc.accept(stream)).await?;
            let chain = stream.get_ref().1.peer_certificates();
            peer.certificate = chain.and_then(<[_]>::first).map(|own| tls::fingerprint(own).into());
            split(peer, stream)
        }
        Protocol::WebSocket(origins) => {
            split(peer, Box::pin(websocket::accept(stream, &origins)).await?)
        }
    })
}

fn split(peer: Peer, stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Accepted {
    let (reader, writer) = tokio::io::split(stream);
    Accepted { peer, reader: Box::pin(reader), writer: Box::pin(writer) }
}
