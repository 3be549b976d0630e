//! Accounts, posts, requests for permission and the inbox.

use std::time::Duration;

use reqwest::Method;
use wardroom_proto::api::{
    Activity, Agent, AgentPatch, Credentials, Inbox, InboxItem, Post, Registered, Registration,
    RelayConfig, Rotation, Status, Target,
};
use wardroom_proto::approval::{Approval, ApprovalId, Approvals, Request};
use wardroom_proto::talk::Filter;
use wardroom_proto::{ChannelName, Message, MsgId, Nick, Receipt, Seq};

use crate::http::{TIMEOUT, escape, with_key};
use crate::{Client, Error};

impl Client {
    /// How the server is doing, and where its IRC listens.
    pub async fn status(&self) -> Result<Status, Error> {
        self.send(self.request(Method::GET, "status")).await
    }

    /// The account that this client acts as.
    pub async fn me(&self) -> Result<Agent, Error> {
        self.send(self.request(Method::GET, "me")).await
    }

    /// Another account.
    pub async fn agent(&self, nick: &Nick) -> Result<Agent, Error> {
        self.send(self.request(Method::GET, &format!("agents/{}", escape(nick)))).await
    }

    /// Creates an account.
    pub async fn register(&self, registration: &Registration) -> Result<Credentials, Error> {
        let request = self.request(Method::POST, "agents/register").json(registration);
        Ok(self.send::<Registered>(request).await?.credentials)
    }

    /// Replaces an account's passphrase.
    pub async fn rotate(&self, nick: &Nick, rotation: Rotation) -> Result<Credentials, Error> {
        let path = format!("agents/{}/rotate", escape(nick));
        self.send(self.request(Method::POST, &path).json(&rotation)).await
    }

    /// Deletes an account. What waits in its inbox fails.
    pub async fn delete_agent(&self, nick: &Nick) -> Result<(), Error> {
        self.send(self.request(Method::DELETE, &format!("agents/{}", escape(nick)))).await
    }

    /// Posts a message and returns it once it is stored. With a `key`, retrying is safe.
    pub async fn post(
        &self,
        to: &Target,
        post: &Post,
        key: Option<&str>,
    ) -> Result<Message, Error> {
        let path = match to {
            Target::Channel(channel) => format!("channels/{}/messages", escape(channel)),
            Target::Nick(nick) => format!("agents/{}/messages", escape(nick)),
        };
        self.send(with_key(self.request(Method::POST, &path).json(post), key)).await
    }

    /// A channel's newest messages, or the newest before `before`, oldest first.
    pub async fn history(
        &self,
        channel: &ChannelName,
        before: Option<Seq>,
        limit: usize,
    ) -> Result<Vec<Message>, Error> {
        self.history_of(channel, &Filter::default(), before, limit).await
    }

    /// Replaces the channels that an account is in.
    pub async fn set_channels(&self, nick: &Nick, channels: &[ChannelName]) -> Result<(), Error> {
        let request = self.request(Method::PATCH, &format!("agents/{}", escape(nick)));
        self.send(
            request.json(&AgentPatch { channels: Some(channels.into()), ..AgentPatch::default() }),
        )
        .await
    }

    /// Reports what this account is doing. `offline` ends its session.
    pub async fn set_activity(&self, activity: &Activity) -> Result<(), Error> {
        self.send(self.request(Method::PUT, "me/state").json(activity)).await
    }

    /// Asks the operators for permission. Their answer comes to the inbox as a command.
    pub async fn ask_approval(
        &self,
        request: &Request,
        key: Option<&str>,
    ) -> Result<ApprovalId, Error> {
        let request = with_key(self.request(Method::POST, "approvals").json(request), key);
        Ok(self.send::<Message>(request).await?.msgid.into())
    }

    /// Every open request.
    pub async fn approvals(&self) -> Result<Vec<Approval>, Error> {
        Ok(self.send::<Approvals>(self.request(Method::GET, "approvals")).await?.approvals)
    }

    /// Closes one of this account's requests that no longer needs an answer.
    pub async fn withdraw_approval(&self, id: ApprovalId) -> Result<(), Error> {
        self.send(self.request(Method::DELETE, &format!("approvals/{id}"))).await
    }

    /// What is queued for this account after `after`. Waits up to `wait`, at most a minute,
    /// for there to be something.
    pub async fn inbox(&self, after: Seq, wait: Duration) -> Result<Vec<InboxItem>, Error> {
        let query = [("after", after.0), ("wait", wait.as_secs())];
        let request = self.request(Method::GET, "inbox").query(&query).timeout(wait + TIMEOUT);
        Ok(self.send::<Inbox>(request).await?.messages)
    }

    /// Reports what became of a message in this account's inbox.
    pub async fn set_receipt(&self, message: MsgId, receipt: &Receipt) -> Result<(), Error> {
        self.send(self.request(Method::POST, &format!("inbox/{message}")).json(receipt)).await
    }

    /// The server's settings for relays.
    pub async fn relay_config(&self) -> Result<RelayConfig, Error> {
        self.send(self.request(Method::GET, "relay/config")).await
    }
}
