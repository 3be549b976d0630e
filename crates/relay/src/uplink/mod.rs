//! The relay's link to the server. The session only queues things here, and never waits.

mod link;
mod login;
mod outbox;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::{Notify, mpsc};
use tokio::task::JoinHandle;
use wardroom_proto::api::{InboxItem, Post, Target};
use wardroom_proto::{MsgId, Receipt};

pub(crate) use self::login::Login;
pub(crate) use self::outbox::PostId;
use self::outbox::{Outbox, Outgoing};
use crate::lock;

/// At exit, how long the link may go without sending anything, and how long it may take in all.
const EXIT_PATIENCE: Duration = Duration::from_millis(1500);
const EXIT_ROUNDS: usize = 8;

#[derive(Clone, Default)]
pub(crate) struct Uplink(Arc<Shared>);

#[derive(Default)]
struct Shared {
    outbox: Mutex<Outbox>,
    queued: Notify,
    closing: Notify,
}

impl Uplink {
    /// Starts connecting, and goes on reconnecting. The inbox's messages come out in order.
    pub(crate) fn connect(&self, login: Login) -> (mpsc::Receiver<InboxItem>, JoinHandle<()>) {
        let (inbox, receiver) = mpsc::channel(1);
        (receiver, tokio::spawn(link::run(self.0.clone(), login, inbox)))
    }

    /// `answers` is an earlier post that this one replies to.
    pub(crate) fn post(&self, to: Target, post: Post, answers: Option<PostId>) -> PostId {
        self.queue(Outgoing::Post { to, post, answers })
    }

    pub(crate) fn set_receipt(&self, message: MsgId, receipt: Receipt) {
        self.queue(Outgoing::Receipt(message, receipt));
    }

    fn queue(&self, outgoing: Outgoing) -> PostId {
        let id = lock(&self.0.outbox).push(outgoing);
        self.0.queued.notify_one();
        id
    }

    /// Sends what is left and signs off, for as long as the server keeps up.
    pub(crate) async fn close(&self, mut link: JoinHandle<()>) {
        lock(&self.0.outbox).is_closed = true;
        self.0.queued.notify_one();
        self.0.closing.notify_one();
        for _ in 0..EXIT_ROUNDS {
            let before = lock(&self.0.outbox).len();
            let ended = tokio::time::timeout(EXIT_PATIENCE, &mut link).await.is_ok();
            if ended || lock(&self.0.outbox).len() == before {
                break;
            }
        }
        match lock(&self.0.outbox).len() {
            0 => {}
            unsent => tracing::warn!("exiting with {unsent} messages and receipts unsent"),
        }
    }
}
