//! The task that keeps the link up.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};
use wardroom_client::{Client, Error, Poster};
use wardroom_proto::api::Post;
use wardroom_proto::{MsgId, Seq, Timestamp};

use super::login::Account;
use super::outbox::{Outgoing, Queued};
use super::{Login, News, Shared};
use crate::lock;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const SLOWEST_RETRY: Duration = Duration::from_secs(2);

const STALE_AFTER: Duration = Duration::from_secs(15);

/// Each poll also keeps the account online, and its state is reported again as often.
const INBOX_WAIT: Duration = Duration::from_secs(50);

struct Link {
    shared: Arc<Shared>,
    news: mpsc::Sender<News>,
    /// Keeps this session's idempotency keys apart from an earlier one's on the same account.
    key_prefix: String,
}

pub(super) async fn run(shared: Arc<Shared>, mut login: Login, news: mpsc::Sender<News>) {
    let key_prefix = format!("{:x}", Timestamp::from(SystemTime::now()).as_micros());
    let link = Link { shared, news, key_prefix };
    let (mut cursor, mut delay, mut last_complaint) = (Seq::default(), FIRST_RETRY, String::new());
    loop {
        let (attempt_began, is_last_attempt) =
            (Instant::now(), lock(&link.shared.outbox).is_closed);
        let Err(error) = link.serve(&mut login, &mut cursor).await else { return };
        link.shared.client.send_replace(None);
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

/// Whether an error means that the link is down, and not that one request was wrong.
fn breaks_link(error: &Error) -> bool {
    error.is_transient() || error.status() == Some(401)
}

impl Link {
    /// Returns without an error only when the session is over.
    async fn serve(&self, login: &mut Login, cursor: &mut Seq) -> Result<(), Error> {
        let channels = lock(&self.shared.channels).clone();
        let account = login.log_in(channels).await?;
        if account.is_new {
            *cursor = Seq::default();
            _ = self.news.send(News::NewAccount(account.nick.clone())).await;
        }
        *lock(&self.shared.detail) = account.client.relay_config().await?.channel_resolutions;
        let mut poster = account.client.poster(login.transport).await?;
        self.shared.client.send_replace(Some(account.client.clone()));
        tracing::info!("connected to {} as {}", account.client.url(), account.nick);
        tokio::select! {
            biased;
            Err(error) = self.report_activity(&account.client) => return Err(error),
            sent = self.send_all(&account, &mut poster) => sent?,
            Err(error) = self.receive_all(&account, cursor) => return Err(error),
        }
        account.sign_off().await
    }

    async fn receive_all(&self, account: &Account, cursor: &mut Seq) -> Result<Infallible, Error> {
        let stale_before =
            account.logged_in_at - if account.is_new { Duration::ZERO } else { STALE_AFTER };
        loop {
            for item in account.client.inbox(*cursor, INBOX_WAIT).await? {
                let (seq, is_stale) = (item.message.seq, item.message.at < stale_before);
                if !self.shared.questions.have_taken(&item.message).await {
                    _ = self.news.send(News::Message { item: item.into(), is_stale }).await;
                }
                *cursor = seq;
            }
        }
    }

    /// Only the latest matters, and a server that has restarted needs it again.
    async fn report_activity(&self, client: &Client) -> Result<Infallible, Error> {
        let mut changes = self.shared.activity.subscribe();
        loop {
            let activity = changes.borrow_and_update().clone();
            match client.set_activity(&activity).await {
                Err(error) if breaks_link(&error) => return Err(error),
                Err(error) => tracing::warn!("the server refused the session's state: {error}"),
                Ok(()) => {}
            }
            _ = tokio::time::timeout(INBOX_WAIT, changes.changed()).await;
        }
    }

    async fn send_all(&self, account: &Account, poster: &mut Poster) -> Result<(), Error> {
        loop {
            let (first, is_closed) = {
                let outbox = lock(&self.shared.outbox);
                (outbox.first(), outbox.is_closed)
            };
            let Some(queued) = first else {
                if is_closed {
                    return Ok(());
                }
                tokio::select! {
                    () = self.shared.queued.notified() => continue,
                    error = poster.idle() => return Err(error),
                }
            };
            match self.send(account, poster, &queued).await {
                Ok(stored_as) => lock(&self.shared.outbox).done(stored_as),
                Err(error) if error.status() == Some(429) => sleep(FIRST_RETRY).await,
                Err(error) if breaks_link(&error) => return Err(error),
                Err(error) => {
                    tracing::warn!("the server refused a message, which is dropped: {error}");
                    lock(&self.shared.outbox).done(None);
                }
            }
        }
    }

    async fn send(
        &self,
        account: &Account,
        poster: &mut Poster,
        queued: &Queued,
    ) -> Result<Option<MsgId>, Error> {
        let (client, key) = (&account.client, format!("{}-{}", self.key_prefix, queued.id.0));
        match &queued.outgoing {
            Outgoing::Post { to, post, answers } => {
                let answered = answers.and_then(|id| lock(&self.shared.outbox).stored_as(id));
                let post = Post { reply_to: post.reply_to.or(answered), ..post.clone() };
                return poster.post(to, &post, &key).await.map(Some);
            }
            Outgoing::Receipt(message, receipt) => client.set_receipt(*message, receipt).await?,
            Outgoing::EndTurn(message, answer) => {
                let stored =
                    answer.iter().filter_map(|id| lock(&self.shared.outbox).stored_as(*id));
                client.end_turn(*message, stored.collect()).await?;
            }
            Outgoing::Ask(request) => {
                let id = client.ask_approval(request, Some(&key)).await?;
                _ = self.news.send(News::ApprovalOpened(queued.id, id)).await;
            }
            Outgoing::Withdraw(id) => client.withdraw_approval(*id).await?,
            Outgoing::Membership { channel, is_member } => {
                let mut channels = client.me().await?.channels;
                super::set_member(&mut channels, channel, *is_member);
                client.set_channels(&account.nick, &channels).await?;
            }
        }
        Ok(None)
    }
}
