//! Sockets. Each connection has a small task that reads; the owner of [`Outboxes`] writes.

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
use wardroom_engine::identity::ConnId;

pub use self::admission::admit;
pub use self::listener::{Accepted, Protocol, accept};
pub use self::outbox::Outboxes;
pub use self::tls::{CertificateFiles, Tls, TlsError};
use crate::irc::Input;

const READ_BYTES: usize = 16 * 1024;

pub(crate) type ReadHalf = Pin<Box<dyn AsyncRead + Send>>;
pub(crate) type WriteHalf = Pin<Box<dyn AsyncWrite + Send>>;

/// Whatever the owner's queue holds, if the sockets' events can be part of it.
pub trait Event: From<Accepted> + From<(ConnId, Input)> + Send + 'static {}

async fn read(conn: ConnId, mut reader: ReadHalf, events: mpsc::Sender<impl Event>) {
    while let Some(bytes) = read_some(&mut reader).await {
        if events.send((conn, Input::Received(bytes)).into()).await.is_err() {
            return;
        }
    }
    _ = events.send((conn, Input::HungUp).into()).await;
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
