use std::path::PathBuf;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{ClientBuilder, Method, RequestBuilder, Response, Url, redirect};
use serde::de::DeserializeOwned;
use serde_json::Value;
use wardroom_proto::api::{
    Activity, Agent, AgentPatch, Credentials, ErrorBody, Inbox, InboxItem, Post, Registered,
    Registration, RelayConfig, Rotation, Status, Target,
};
use wardroom_proto::approval::{Approval, ApprovalId, Approvals, Request};
use wardroom_proto::talk::Filter;
use wardroom_proto::{ChannelName, Message, MsgId, Nick, Receipt, Secret, Seq};

use crate::Error;
use crate::error::root_cause;

/// Holds the path of the relay's socket, inside a relayed session.
#[doc(hidden)]
pub const RELAY_SOCKET_VARIABLE: &str = "WARDROOM_RELAY_SOCKET";
pub(crate) const TIMEOUT: Duration = Duration::from_secs(10);

/// The HTTP API, used with one key or passphrase. Clones share their connections.
#[derive(Debug, Clone)]
pub struct Client {
    http: reqwest::Client,
    pub(crate) base: Url,
    pub(crate) token: Secret,
}

impl Client {
    /// Prepares a client. It connects at the first call.
    pub fn new(url: &str, token: Secret) -> Result<Self, Error> {
        let base = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let base = base.ok_or_else(|| {
            Error::Setup(format!("{url:?} is not a server's address like http://127.0.0.1:8080"))
        })?;
        if !token.expose().bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::Setup("the key holds a space or a non-ASCII character".into()));
        }
        Self::build(reqwest::Client::builder(), base, token)
    }

    /// Inside a relayed session: a client that acts as that session's agent, and needs no key.
    pub fn of_relay() -> Option<Result<Self, Error>> {
        let socket = std::env::var_os(RELAY_SOCKET_VARIABLE)?;
        let builder = reqwest::Client::builder().unix_socket(PathBuf::from(socket));
        Some(Self::build(builder, Url::parse("http://relay").ok()?, Secret::new("")))
    }

    fn build(builder: ClientBuilder, base: Url, token: Secret) -> Result<Self, Error> {
        // This fails only if the program has chosen a provider already.
        #[allow(deprecated, reason = "ring builds with only a C compiler")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        // The server closes a connection that has been idle for 10 s.
        let builder = builder.pool_idle_timeout(Duration::from_secs(8));
        let mut builder = builder.redirect(redirect::Policy::none());
        if base.scheme() == "http" {
            // A proxy would see the key in clear, and loading certificates would be wasted.
            builder = builder.no_proxy().tls_certs_only([]);
        }
        let http = builder.build().map_err(|error| Error::Setup(root_cause(&error)))?;
        Ok(Self { http, base, token })
    }

    /// The same server with another key or passphrase.
    pub fn with_token(&self, token: Secret) -> Self {
        Self { token, ..self.clone() }
    }

    /// The server's address.
    pub fn url(&self) -> &str {
        self.base.as_str().trim_end_matches('/')
    }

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

    /// Any route under `/v1/`, for the `wardroom` command.
    #[doc(hidden)]
    pub async fn call(
        &self,
        method: &str,
        path: &str,
        body: Option<&Value>,
        patience: Duration,
    ) -> Result<Value, Error> {
        let method =
            method.parse().map_err(|_| Error::Setup(format!("{method} is not a method")))?;
        self.send(
            body.into_iter()
                .fold(self.request(method, path), RequestBuilder::json)
                .timeout(patience),
        )
        .await
    }

    /// A request to a route under `/v1/` with no time limit, for a relay to pass one on.
    #[doc(hidden)]
    pub fn open_ended(&self, method: Method, path: &str) -> RequestBuilder {
        self.http
            .request(method, format!("{}/v1/{path}", self.url()))
            .bearer_auth(self.token.expose())
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.open_ended(method, path).timeout(TIMEOUT)
    }

    pub(crate) async fn send<T: DeserializeOwned>(
        &self,
        request: RequestBuilder,
    ) -> Result<T, Error> {
        let body =
            self.begin(request).await?.bytes().await.map_err(|error| self.unreachable(&error))?;
        serde_json::from_slice(if body.is_empty() { b"null" } else { &body })
            .map_err(|error| self.unexpected(error))
    }

    /// Gives a response that is a success, with its body still to come.
    pub(crate) async fn begin(&self, request: RequestBuilder) -> Result<Response, Error> {
        let response = request.send().await.map_err(|error| self.unreachable(&error))?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        Err(match response.json().await {
            Ok(ErrorBody { error, code }) => {
                Error::Refused { status: status.as_u16(), code, message: error }
            }
            Err(_) => self.unexpected(format!("status {status}")),
        })
    }

    pub(crate) fn unreachable(&self, error: &dyn std::error::Error) -> Error {
        Error::Unreachable { address: self.url().into(), cause: root_cause(error) }
    }

    pub(crate) fn unexpected(&self, cause: impl ToString) -> Error {
        Error::Unexpected { address: self.url().into(), cause: cause.to_string() }
    }
}

pub(crate) fn with_key(request: RequestBuilder, key: Option<&str>) -> RequestBuilder {
    key.into_iter().fold(request, |request, key| request.header("Idempotency-Key", key))
}

pub(crate) fn escape(name: &impl AsRef<str>) -> String {
    utf8_percent_encode(name.as_ref(), NON_ALPHANUMERIC).to_string()
}
