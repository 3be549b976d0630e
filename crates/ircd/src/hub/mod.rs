//! The daemon's thread, and the handle through which the rest of the process talks to it.

mod driver;
mod feed;
mod locks;

use std::sync::Arc;
use std::thread::JoinHandle;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;
use wardroom_proto::{Message, Seq};
use wardroom_store::{AccountId, Entry, PostKey, Store, StoreError, Writer};

use self::feed::Feed;
pub use self::feed::{Followed, Follower};
use self::locks::KeyLocks;
use crate::core::ops::{Barrier, Operation};
use crate::core::{Core, Input, Lookup, Now, Refusal, Settings, Ticket};
use crate::net::{self, Accepted, Protocol};

/// Each request holds at most one read or one HTTP body, so this bounds the queue in bytes.
const MAX_WAITING_REQUESTS: usize = 256;

/// Hands over an operation's result once it is known whether it was stored.
type Answer = Box<dyn FnOnce(Result<(), Refusal>) + Send>;

type ErasedOperation = Box<dyn FnOnce(&mut Core, Ticket, Now) -> Answer + Send>;

pub(crate) enum Request {
    Accepted(Accepted),
    Input(Input),
    Perform(ErasedOperation),
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("cannot load the database: {0}")]
    Store(#[from] StoreError),
    #[error("cannot start the IRC daemon: {0}")]
    Io(#[from] std::io::Error),
}

/// The running daemon.
pub struct Daemon {
    hub: Hub,
    thread: JoinHandle<()>,
}

impl Daemon {
    pub async fn start(
        settings: Settings,
        store: Store,
        writer: Writer,
        listeners: Vec<(std::net::TcpListener, Protocol)>,
    ) -> Result<Self, StartError> {
        let snapshot = store.snapshot().await?;
        let (requests, inbound) = mpsc::channel(MAX_WAITING_REQUESTS);
        let feed = Arc::new(Feed::new(snapshot.last_seq));
        let hub = Hub { requests, store, feed, post_locks: Arc::default() };

        // The core and its sockets share one thread, so a delivery wakes no other.
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let mut accepting = JoinSet::new();
        for (listener, protocol) in listeners {
            let _context = runtime.enter();
            listener.set_nonblocking(true)?;
            accepting.spawn(net::accept(
                tokio::net::TcpListener::from_std(listener)?,
                protocol,
                hub.requests.clone(),
            ));
        }
        let run = driver::run(hub.clone(), inbound, accepting, writer, settings, snapshot);
        let thread = std::thread::Builder::new().name("ircd".into());
        Ok(Self { hub, thread: thread.spawn(move || runtime.block_on(run))? })
    }

    pub fn hub(&self) -> &Hub {
        &self.hub
    }

    /// Resolves if the daemon ends without being asked to.
    pub async fn died(&self) {
        self.hub.requests.closed().await;
    }

    /// Stores what is pending, says goodbye to every client and closes the database.
    pub async fn stop(self) {
        _ = self.hub.requests.send(Request::Input(Input::Shutdown)).await;
        _ = tokio::task::spawn_blocking(|| self.thread.join()).await;
    }
}

#[derive(Clone)]
pub struct Hub {
    requests: mpsc::Sender<Request>,
    store: Store,
    feed: Arc<Feed>,
    post_locks: Arc<KeyLocks>,
}

impl Hub {
    /// Applies an operation, and returns once all that it wrote is stored.
    pub async fn perform<O: Operation>(&self, operation: O) -> Result<O::Output, Refusal> {
        let (reply, answer) = oneshot::channel();
        let request = Request::Perform(Box::new(move |core, ticket, now| {
            let result = core.perform(operation, ticket, now);
            Box::new(move |stored| _ = reply.send(stored.and(result)))
        }));
        self.requests.send(request).await.or(Err(Refusal::ShuttingDown))?;
        answer.await.or(Err(Refusal::ShuttingDown))?
    }

    /// Performs an operation that posts with `key`. If that has been used, gives the message
    /// that used it instead, and stores nothing.
    pub async fn post_once(
        &self,
        key: Option<PostKey>,
        operation: impl Operation<Output = Arc<Entry>>,
    ) -> Result<Message, Refusal> {
        let hub = self.clone();
        // A caller that hangs up must not release the key before the commit ends.
        let posting = tokio::spawn(async move {
            let mut _lock = None;
            if let Some(key) = &key {
                _lock = Some(hub.post_locks.lock(key).await);
                if let Some(earlier) = hub.store.posted_with(key).await? {
                    return earlier
                        .into_message()
                        .ok_or(Refusal::Conflict("that message has been redacted".into()));
                }
            }
            let entry: Arc<Entry> = hub.perform(operation).await?;
            entry.message().cloned().ok_or(Refusal::NoSuchMessage)
        });
        posting.await.or(Err(Refusal::ShuttingDown))?
    }

    async fn look_up(&self, lookups: Vec<Lookup>) -> Result<Vec<Entry>, Refusal> {
        self.perform(Barrier).await?;
        let mut entries = Vec::new();
        for lookup in lookups {
            match lookup {
                Lookup::Page(conversation, page) => {
                    entries.extend(self.store.history(conversation, page).await?)
                }
                Lookup::Entry(seq) => entries.extend(self.store.entry(seq).await?),
            }
        }
        Ok(entries)
    }

    /// For reading. Ask the policy before showing anything from it.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The last entry that is stored.
    pub fn head(&self) -> Seq {
        self.feed.head()
    }

    /// Follows the log as it is committed.
    pub fn follow(&self) -> Follower {
        Follower::new(self.feed.clone())
    }

    /// Changes when a message enters the account's inbox.
    pub fn inbox_changes(&self, account: AccountId) -> watch::Receiver<()> {
        self.feed.inbox_changes(account)
    }

    /// Changes when a credential may have stopped working, or may read more or less.
    pub fn access_changes(&self) -> watch::Receiver<()> {
        self.feed.access.subscribe()
    }
}
