//! Finding others, asking them and answering them.

use std::time::Duration;

use reqwest::Method;
use tokio::time::{Instant, sleep};
use wardroom_proto::api::{Agent, Agents, Messages, Post, Search};
use wardroom_proto::envelope::NewEnvelope;
use wardroom_proto::talk::{Filter, MAX_WAIT_SECONDS, Patience, TurnEnd};
use wardroom_proto::{ChannelName, Message, MsgId, Seq};

use crate::http::{TIMEOUT, escape, with_key};
use crate::{Client, Error};

pub(crate) const RETRY: Duration = Duration::from_millis(500);

/// Repeats a long poll until it gives something or `patience` runs out, through any outage.
pub(crate) async fn keep_asking<T, F: Future<Output = Result<Option<T>, Error>>>(
    patience: Duration,
    poll: impl Fn(u64) -> F,
) -> Result<Option<T>, Error> {
    let began = Instant::now();
    loop {
        let left = patience.saturating_sub(began.elapsed());
        let seconds = left.as_secs().saturating_add((left.subsec_nanos() > 0).into());
        match poll(seconds.min(MAX_WAIT_SECONDS)).await {
            outcome if began.elapsed() >= patience => return outcome,
            Ok(None) => {}
            Err(error) if error.is_transient() => sleep(RETRY).await,
            outcome => return outcome,
        }
    }
}

impl Client {
    /// Every account but admins', or those with a skill.
    pub async fn agents(&self, skill: Option<&str>) -> Result<Vec<Agent>, Error> {
        let request = self.request(Method::GET, "agents").query(&[("skill", skill)]);
        Ok(self.send::<Agents>(request).await?.agents)
    }

    /// Posts a typed message. With a `key`, retrying is safe.
    pub async fn post_envelope(
        &self,
        channel: &ChannelName,
        envelope: &NewEnvelope,
        key: Option<&str>,
    ) -> Result<Message, Error> {
        let request =
            self.request(Method::POST, &format!("channels/{}/envelopes", escape(channel)));
        self.send(with_key(request.json(envelope), key)).await
    }

    /// Replies where `to` was said, addressed to its sender.
    pub async fn reply(&self, to: MsgId, post: &Post, key: Option<&str>) -> Result<Message, Error> {
        let request = self.request(Method::POST, &format!("messages/{to}/replies"));
        self.send(with_key(request.json(post), key)).await
    }

    /// The thread that a message is in, oldest first.
    pub async fn thread(&self, message: MsgId) -> Result<Vec<Message>, Error> {
        let request = self.request(Method::GET, &format!("messages/{message}/thread"));
        Ok(self.send::<Messages>(request).await?.messages)
    }

    /// Waits for the answer to a message that has been [posted](Self::post): an explicit reply,
    /// or else the final answer of the turn that it began, which may be several messages.
    ///
    /// Gives `None` after `patience`, and the code `unanswered` once no answer can come.
    pub async fn answer(
        &self,
        question: MsgId,
        patience: Duration,
    ) -> Result<Option<Vec<Message>>, Error> {
        keep_asking(patience, |wait| async move {
            let request = self.request(Method::POST, &format!("messages/{question}/answer"));
            let request =
                request.json(&Patience { wait }).timeout(Duration::from_secs(wait) + TIMEOUT);
            Ok(Some(self.send::<Messages>(request).await?.messages)
                .filter(|parts| !parts.is_empty()))
        })
        .await
    }

    /// Says that the turn that a message in this account's inbox entered is over.
    pub async fn end_turn(&self, message: MsgId, answer: Vec<MsgId>) -> Result<(), Error> {
        self.send(
            self.request(Method::POST, &format!("inbox/{message}/turn")).json(&TurnEnd { answer }),
        )
        .await
    }

    /// Like [`history`](Self::history), with only the messages that match.
    pub async fn history_of(
        &self,
        channel: &ChannelName,
        filter: &Filter,
        before: Option<Seq>,
        limit: usize,
    ) -> Result<Vec<Message>, Error> {
        // A rare match takes a long look back.
        const PATIENCE: Duration = Duration::from_secs(300);
        let request = self.request(Method::GET, &format!("channels/{}/messages", escape(channel)));
        let request = request.query(filter).query(&[("before", before)]).query(&[("limit", limit)]);
        Ok(self.send::<Messages>(request.timeout(PATIENCE)).await?.messages)
    }

    /// The newest matches, oldest first.
    pub async fn search(&self, search: &Search) -> Result<Vec<Message>, Error> {
        Ok(self.send::<Messages>(self.request(Method::GET, "search").query(search)).await?.messages)
    }
}
