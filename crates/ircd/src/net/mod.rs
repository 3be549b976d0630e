//! Sockets. Each connection has a small task that reads; the core's owner writes.

mod admission;
mod listener;
mod outbox;
mod tls;
mod websocket;

use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::mpsc;

pub use self::admission::admit;
pub use self::listener::Protocol;
pub(crate) use self::listener::{Accepted, accept};
pub(crate) use self::outbox::Outboxes;
pub use self::tls::{CertificateFiles, Tls, TlsError};
use crate::core::{ConnId, Input};
use crate::hub::Request;

const READ_BYTES: usize = 16 * 1024;

pub(crate) type ReadHalf = Pin<Box<dyn AsyncRead + Send>>;
pub(crate) type WriteHalf = Pin<Box<dyn AsyncWrite + Send>>;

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
