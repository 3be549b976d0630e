//! The task that keeps the link up.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};
use wardroom_client::{Client, Error};
use wardroom_proto::api::{InboxItem, Post};
use wardroom_proto::{MsgId, Seq};

use super::outbox::{Outgoing, Queued};
use super::{Login, Shared};
use crate::lock;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const SLOWEST_RETRY: Duration = Duration::from_secs(2);

/// Each poll also keeps the account online.
const INBOX_WAIT: Duration = Duration::from_secs(50);

struct Link {
    shared: Arc<Shared>,
    inbox: mpsc::Sender<InboxItem>,
    /// Keeps this session's idempotency keys apart from an earlier one's on the same account.
    key_prefix: String,
}

pub(super) async fn run(shared: Arc<Shared>, mut login: Login, inbox: mpsc::Sender<InboxItem>) {
    let started = wardroom_proto::Timestamp::from(std::time::SystemTime::now());
    let link = Link { shared, inbox, key_prefix: format!("{:x}", started.as_micros()) };
    let (mut cursor, mut delay, mut last_complaint) = (Seq::default(), FIRST_RETRY, String::new());
    loop {
        let (attempt_began, is_last_attempt) =
            (Instant::now(), lock(&link.shared.outbox).is_closed);
        let Err(error) = link.serve(&mut login, &mut cursor).await else { return };
        if error.to_string() != last_complaint {
            last_complaint = error.to_string();
            tracing::warn!("not connected, and trying again: {last_complaint}");
        }
        if is_last_attempt {
            return;
        }
        if attempt_began.elapsed() > SLOWEST_RETRY {
            delay = FIRST_RETRY;
        }
        _ = tokio::time::timeout(delay, link.shared.closing.notified()).await;
        delay = SLOWEST_RETRY.min(delay * 2);
    }
}

impl Link {
    /// Returns without an error only when the session is over.
    async fn serve(&self, login: &mut Login, cursor: &mut Seq) -> Result<(), Error> {
        let account = login.log_in().await?;
        tracing::info!("connected to {}", account.client.url());
        if account.is_new {
            *cursor = Seq::default();
        }
        tokio::select! {
            sent = self.send_all(&account.client) => sent?,
            Err(error) = self.receive_all(&account.client, cursor) => return Err(error),
        }
        account.sign_off().await
    }

    async fn receive_all(&self, client: &Client, cursor: &mut Seq) -> Result<Infallible, Error> {
        loop {
            for item in client.inbox(*cursor, INBOX_WAIT).await? {
                let seq = item.message.seq;
                _ = self.inbox.send(item).await;
                *cursor = seq;
            }
        }
    }

    async fn send_all(&self, client: &Client) -> Result<(), Error> {
        loop {
            let (first, is_closed) = {
                let outbox = lock(&self.shared.outbox);
                (outbox.first(), outbox.is_closed)
            };
            let Some(queued) = first else {
                if is_closed {
                    return Ok(());
                }
                self.shared.queued.notified().await;
                continue;
            };
            match self.send(client, &queued).await {
                Ok(stored_as) => lock(&self.shared.outbox).done(stored_as),
                Err(error) if error.status() == Some(429) => sleep(FIRST_RETRY).await,
                Err(error) if error.is_transient() || error.status() == Some(401) => {
                    return Err(error);
                }
                Err(error) => {
                    tracing::warn!("the server refused a message, which is dropped: {error}");
                    lock(&self.shared.outbox).done(None);
                }
            }
        }
    }

    async fn send(&self, client: &Client, queued: &Queued) -> Result<Option<MsgId>, Error> {
        let key = format!("{}-{}", self.key_prefix, queued.id.0);
        match &queued.outgoing {
            Outgoing::Post { to, post, answers } => {
                let answered = answers.and_then(|id| lock(&self.shared.outbox).stored_as(id));
                let post = Post { reply_to: post.reply_to.or(answered), ..post.clone() };
                Ok(Some(client.post(to, &post, Some(&key)).await?.msgid))
            }
            Outgoing::Receipt(message, receipt) => {
                client.set_receipt(*message, receipt).await.map(|()| None)
            }
        }
    }
}
