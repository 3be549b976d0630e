//! The newest stretch of the log, kept in memory for those who follow it.
//!
//! A follower has a cursor and no queue, so a slow one costs nothing: once it is behind this
//! stretch, it reads from the store.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use tokio::sync::watch;
use wardroom_proto::Seq;
use wardroom_store::{AccountId, Body, Change, Commit, Deed, Entry};

const MAX_RECENT_BYTES: usize = 2 * 1024 * 1024;

/// A log entry whose JSON is made once, however many read it.
pub struct Followed {
    pub entry: Arc<Entry>,
    pub weight: usize,
    json: OnceLock<String>,
}

impl Followed {
    pub fn new(entry: Arc<Entry>) -> Arc<Self> {
        Arc::new(Self { weight: entry.weight(), entry, json: OnceLock::new() })
    }

    pub fn json(&self) -> &str {
        self.json.get_or_init(|| {
            let json = match &self.entry.body {
                Body::Message { message, .. } => serde_json::to_string(message),
                Body::Event(event) => serde_json::to_string(event),
            };
            json.expect("entries have only string keys")
        })
    }
}

struct Recent {
    /// Every entry after this one is in `entries`.
    floor: Seq,
    entries: VecDeque<Arc<Followed>>,
    bytes: usize,
}

pub(super) struct Feed {
    head: watch::Sender<Seq>,
    recent: Mutex<Recent>,
    inboxes: Mutex<HashMap<AccountId, watch::Sender<()>>>,
    pub(super) access: watch::Sender<()>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Feed {
    pub(super) fn new(head: Seq) -> Self {
        Self {
            head: watch::Sender::new(head),
            recent: Mutex::new(Recent { floor: head, entries: VecDeque::new(), bytes: 0 }),
            inboxes: Mutex::default(),
            access: watch::Sender::new(()),
        }
    }

    pub(super) fn head(&self) -> Seq {
        *self.head.borrow()
    }

    pub(super) fn inbox_changes(&self, account: AccountId) -> watch::Receiver<()> {
        lock(&self.inboxes).entry(account).or_default().subscribe()
    }

    /// Call once `commit` is stored.
    pub(super) fn publish(&self, commit: Commit) {
        for change in &commit.changes {
            match change {
                Change::Enqueue { account, .. } => {
                    lock(&self.inboxes).get(account).inspect(|inbox| inbox.send_replace(()));
                }
                Change::Audit(Deed { actor, action, target, detail, .. }) => {
                    tracing::debug!(actor, target, detail, "{action}");
                }
                Change::DeleteAccount(account, _) => _ = lock(&self.inboxes).remove(account),
                _ => {}
            }
        }
        if !commit.access.is_empty() {
            self.access.send_replace(());
        }
        let head = commit.entries.last().map_or(self.head(), |entry| entry.seq());
        let mut recent = lock(&self.recent);
        // After an erasure, only the store has the log as it now is.
        if commit.changes.iter().any(Change::erases) || self.head.receiver_count() == 0 {
            *recent = Recent { floor: head, entries: VecDeque::new(), bytes: 0 };
        } else {
            commit.entries.into_iter().for_each(|entry| recent.push(entry));
        }
        drop(recent);
        self.head.send_if_modified(|old| std::mem::replace(old, head) != head);
    }
}

impl Recent {
    fn push(&mut self, entry: Arc<Entry>) {
        let newest = Followed::new(entry);
        self.bytes += newest.weight;
        self.entries.push_back(newest);
        while let Some(oldest) = self.entries.pop_front_if(|_| self.bytes > MAX_RECENT_BYTES) {
            self.bytes -= oldest.weight;
            self.floor = oldest.entry.seq();
        }
    }
}

pub struct Follower {
    feed: Arc<Feed>,
    head: watch::Receiver<Seq>,
}

impl Follower {
    pub(super) fn new(feed: Arc<Feed>) -> Self {
        Self { head: feed.head.subscribe(), feed }
    }

    /// The last entry that is stored.
    pub fn head(&self) -> Seq {
        *self.head.borrow()
    }

    /// Waits until the log holds something after `cursor`.
    pub async fn wait_past(&mut self, cursor: Seq) {
        // This follower keeps the sender alive, so waiting cannot fail.
        _ = self.head.wait_for(|head| *head > cursor).await;
    }

    /// Up to `limit` entries after `cursor`, or `None` if only the store has them.
    pub fn recent_after(&self, cursor: Seq, limit: usize) -> Option<Vec<Arc<Followed>>> {
        let recent = lock(&self.feed.recent);
        let start = recent.entries.partition_point(|followed| followed.entry.seq() <= cursor);
        let entries = recent.entries.range(start..).take(limit);
        (cursor >= recent.floor).then(|| entries.cloned().collect())
    }
}
