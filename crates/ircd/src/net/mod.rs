//! Sockets. Each connection has a small task that reads; the core's owner writes.

mod outbox;

use std::mem::MaybeUninit;
use std::net::IpAddr;
use std::pin::Pin;
use std::task::{Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpListener;
use tokio::sync::mpsc;

pub(crate) use self::outbox::Outboxes;
use crate::core::{ConnId, Input};
use crate::hub::Request;

const READ_BYTES: usize = 16 * 1024;

pub(crate) type ReadHalf = Pin<Box<dyn AsyncRead + Send>>;
pub(crate) type WriteHalf = Pin<Box<dyn AsyncWrite + Send>>;

/// A connection that is ready to speak IRC.
pub(crate) struct Accepted {
    pub(crate) ip: IpAddr,
    pub(crate) reader: ReadHalf,
    pub(crate) writer: WriteHalf,
}

pub(crate) async fn accept(listener: TcpListener, requests: mpsc::Sender<Request>) {
    loop {
        let (stream, peer) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                // With no descriptors left, trying again at once would spin.
                tracing::warn!("cannot accept an IRC connection: {error}");
                tokio::time::sleep(Duration::from_millis(250)).await;
                continue;
            }
        };
        // Writes are batched already, so Nagle's algorithm could only delay them.
        _ = stream.set_nodelay(true);
        let (reader, writer) = stream.into_split();
        let ip = peer.ip().to_canonical();
        let accepted = Accepted { ip, reader: Box::pin(reader), writer: Box::pin(writer) };
        if requests.send(Request::Accepted(accepted)).await.is_err() {
            return;
        }
    }
}

async fn read(conn: ConnId, mut reader: ReadHalf, requests: mpsc::Sender<Request>) {
    while let Some(bytes) = read_some(&mut reader).await {
        if requests.send(Request::Input(Input::Received(conn, bytes))).await.is_err() {
            return;
        }
    }
    _ = requests.send(Request::Input(Input::HungUp(conn))).await;
}

/// The buffer lives on the stack only while polling, so an idle connection holds none.
fn read_some(reader: &mut ReadHalf) -> impl Future<Output = Option<Vec<u8>>> {
    std::future::poll_fn(|cx| {
        let mut space = [MaybeUninit::uninit(); READ_BYTES];
        let mut buffer = ReadBuf::uninit(&mut space);
        let alive = ready!(reader.as_mut().poll_read(cx, &mut buffer)).is_ok();
        Poll::Ready((alive && !buffer.filled().is_empty()).then(|| buffer.filled().into()))
    })
}
