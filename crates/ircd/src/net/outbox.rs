//! Writing to connections without ever waiting for one.
//!
//! A connection's lines go out in one write. What the socket does not take moves, with
//! the socket, to a task of its own; meanwhile new lines queue up to a limit.

use std::collections::VecDeque;
use std::io;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures_util::FutureExt;
use slotmap::SlotMap;
use smallvec::SmallVec;
use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, JoinSet, coop};
use wardroom_engine::identity::ConnId;

use super::{Accepted, Event, WriteHalf};
use crate::irc::Input;
use crate::outputs::{Output, Wire};

/// How far a connection may fall behind before it is cut off.
const MAX_QUEUE_BYTES: usize = 4 * 1024 * 1024;

const WRITE_BYTES: usize = 32 * 1024;
/// An idle connection holds no queue. Emptied ones of a usual size are kept for the next to need one.
const USUAL_LINES: usize = 32;
const MAX_SPARE_QUEUES: usize = 2048;

/// How long a closing connection has to take its last lines.
const LINGER: Duration = Duration::from_secs(2);

#[derive(Default)]
struct Queue {
    lines: VecDeque<Wire>,
    /// How much of the first line has been written.
    offset: usize,
    bytes: usize,
}

impl Queue {
    fn poll_write(&mut self, cx: &mut Context<'_>, to: &mut WriteHalf) -> Poll<io::Result<()>> {
        while !self.lines.is_empty() {
            // The kernel takes one piece much faster than it gathers many small ones.
            let mut piece = SmallVec::<[u8; WRITE_BYTES]>::new();
            let mut skip = self.offset;
            for line in &self.lines {
                let line = &line[std::mem::take(&mut skip)..];
                piece.extend_from_slice(&line[..line.len().min(WRITE_BYTES - piece.len())]);
                if piece.len() == WRITE_BYTES {
                    break;
                }
            }
            let written = ready!(to.as_mut().poll_write(cx, &piece))?;
            if written == 0 {
                return Poll::Ready(Err(io::ErrorKind::WriteZero.into()));
            }
            self.bytes -= written;
            self.offset += written;
            while let Some(line) = self.lines.pop_front_if(|line| line.len() <= self.offset) {
                self.offset -= line.len();
            }
        }
        to.as_mut().poll_flush(cx)
    }

    async fn write(&mut self, to: &mut WriteHalf) -> io::Result<()> {
        std::future::poll_fn(|cx| self.poll_write(cx, to)).await
    }
}

enum Socket {
    Ready(WriteHalf),
    /// A task has it, with this many bytes to write.
    Draining(Task<io::Result<WriteHalf>>, usize),
    Broken,
}

/// A task that ends when it is dropped.
struct Task<T>(JoinHandle<T>);

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}

struct Outbox {
    queue: Queue,
    socket: Socket,
    reading: Task<()>,
    is_dirty: bool,
}

/// Tells the owner that a connection's draining task has finished.
pub struct Drained(ConnId);

pub struct Outboxes {
    boxes: SlotMap<ConnId, Outbox>,
    /// These have had lines queued since the last flush.
    dirty: Vec<ConnId>,
    spare: Vec<VecDeque<Wire>>,
    closing: JoinSet<()>,
    drained: mpsc::UnboundedSender<Drained>,
}

impl Outboxes {
    /// The channel holds at most one item for each connection.
    pub fn new() -> (Self, mpsc::UnboundedReceiver<Drained>) {
        let (drained, receiver) = mpsc::unbounded_channel();
        let boxes = SlotMap::with_key();
        (
            Self { boxes, dirty: Vec::new(), spare: Vec::new(), closing: JoinSet::new(), drained },
            receiver,
        )
    }

    /// Starts reading from a connection, and gives the input that announces it.
    pub fn open(
        &mut self,
        accepted: Accepted,
        events: mpsc::Sender<impl Event>,
    ) -> (ConnId, Input) {
        let conn = self.boxes.insert_with_key(|conn| Outbox {
            queue: Queue::default(),
            socket: Socket::Ready(accepted.writer),
            reading: Task(tokio::spawn(super::read(conn, accepted.reader, events))),
            is_dirty: false,
        });
        (conn, Input::Connected(accepted.peer))
    }

    /// Lines are only queued, until [`Self::flush`].
    pub fn deliver(&mut self, output: Output) {
        match output {
            Output::Send(conn, wire) => self.push(conn, wire),
            Output::Fanout { to, except, wire } => {
                for &conn in to.iter().filter(|conn| Some(**conn) != except) {
                    self.push(conn, wire.clone());
                }
            }
            Output::Close(conn) => self.close(conn),
        }
    }

    fn push(&mut self, conn: ConnId, wire: Wire) {
        let Some(Outbox { queue, is_dirty, .. }) = self.boxes.get_mut(conn) else { return };
        if !std::mem::replace(is_dirty, true) {
            self.dirty.push(conn);
            if queue.lines.capacity() == 0 {
                queue.lines =
                    self.spare.pop().unwrap_or_else(|| VecDeque::with_capacity(USUAL_LINES));
            }
        }
        queue.bytes += wire.len();
        queue.lines.push_back(wire);
    }

    pub fn has_unwritten(&self) -> bool {
        !self.dirty.is_empty()
    }

    /// Writes what was pushed, and reports connections that can take no more.
    pub fn flush(&mut self, mut broken: impl FnMut(ConnId, Input)) {
        for conn in self.dirty.drain(..) {
            let Some(outbox) = self.boxes.get_mut(conn) else { continue };
            outbox.is_dirty = false;
            if let Err(reason) = outbox.flush(conn, &self.drained) {
                outbox.socket = Socket::Broken;
                outbox.queue = Queue::default();
                broken(conn, Input::Broken(reason));
            }
            if outbox.queue.lines.is_empty() {
                let lines = std::mem::take(&mut outbox.queue.lines);
                if lines.capacity() == USUAL_LINES && self.spare.len() < MAX_SPARE_QUEUES {
                    self.spare.push(lines);
                }
            }
        }
    }

    pub fn take_back(&mut self, Drained(conn): Drained) {
        let Some(outbox) = self.boxes.get_mut(conn) else { return };
        if let Socket::Draining(task, _) = &mut outbox.socket {
            // The task shares this thread, so it has returned by the time its message is read.
            let result = coop::unconstrained(&mut task.0).now_or_never();
            outbox.socket = match result {
                Some(Ok(Ok(writer))) => Socket::Ready(writer),
                _ => Socket::Broken,
            };
            self.dirty.push(conn);
        }
    }

    fn close(&mut self, conn: ConnId) {
        while self.closing.try_join_next().is_some() {}
        if let Some(outbox) = self.boxes.remove(conn) {
            self.closing.spawn(tokio::time::timeout(LINGER, outbox.finish()).map(drop));
        }
    }

    pub async fn closed(&mut self) {
        while self.closing.join_next().await.is_some() {}
    }
}

impl Outbox {
    fn flush(
        &mut self,
        conn: ConnId,
        drained: &mpsc::UnboundedSender<Drained>,
    ) -> Result<(), &'static str> {
        const WRITE_FAILED: &str = "Write error";
        match std::mem::replace(&mut self.socket, Socket::Broken) {
            Socket::Broken => return Err(WRITE_FAILED),
            Socket::Draining(_, bytes) if bytes + self.queue.bytes > MAX_QUEUE_BYTES => {
                return Err("Send queue exceeded");
            }
            draining @ Socket::Draining(..) => self.socket = draining,
            Socket::Ready(mut writer) => {
                // The runtime's fairness budget would make a writable socket look full.
                self.socket = match coop::unconstrained(self.queue.write(&mut writer))
                    .now_or_never()
                {
                    Some(result) => result.map(|()| Socket::Ready(writer)).or(Err(WRITE_FAILED))?,
                    None => {
                        let mut queue = std::mem::take(&mut self.queue);
                        let bytes = queue.bytes;
                        let drained = drained.clone();
                        let task = tokio::spawn(async move {
                            let result = queue.write(&mut writer).await;
                            _ = drained.send(Drained(conn));
                            result.map(|()| writer)
                        });
                        Socket::Draining(Task(task), bytes)
                    }
                };
            }
        }
        Ok(())
    }

    async fn finish(mut self) -> io::Result<()> {
        let mut writer = match self.socket {
            Socket::Ready(writer) => writer,
            Socket::Draining(mut task, _) => (&mut task.0).await??,
            Socket::Broken => return Ok(()),
        };
        self.queue.write(&mut writer).await?;
        writer.shutdown().await?;
        // Closing with input unread would reset the connection and could discard the last lines.
        Ok((&mut self.reading.0).await?)
    }
}
