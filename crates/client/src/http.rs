//! Reaching a server, or whichever of several is active.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{ClientBuilder, Method, RequestBuilder, Response, Url, redirect};
use serde::de::DeserializeOwned;
use serde_json::Value;
use wardroom_proto::Secret;
use wardroom_proto::api::ErrorBody;

use crate::Error;
use crate::error::root_cause;

/// Holds the path of the relay's socket, inside a relayed session.
#[doc(hidden)]
pub const RELAY_SOCKET_VARIABLE: &str = "WARDROOM_RELAY_SOCKET";
/// A dead machine refuses nothing, so waiting is the only way to find that it is dead.
const TIME_TO_CONNECT_TO_ONE: Duration = Duration::from_secs(2);
pub(crate) const TIMEOUT: Duration = Duration::from_secs(10);

/// The HTTP API, used with one key or passphrase. Clones share their connections.
#[derive(Debug, Clone)]
pub struct Client {
    http: reqwest::Client,
    /// A server and its standbys.
    addresses: Arc<[Url]>,
    /// How often it has moved on to the next of them.
    moves: Arc<AtomicUsize>,
    pub(crate) token: Secret,
}

impl Client {
    /// Prepares a client. It connects at the first call. `url` may list a server and its standbys,
    /// parted by commas: calls go to whichever is active.
    pub fn new(url: &str, token: Secret) -> Result<Self, Error> {
        let parse = |url: &str| {
            let parsed =
                Url::parse(url.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
            parsed.ok_or_else(|| {
                Error::Setup(format!(
                    "{url:?} is not a server's address like http://127.0.0.1:8080"
                ))
            })
        };
        let addresses = url.split(',').map(parse).collect::<Result<_, _>>()?;
        if !token.expose().bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::Setup("the key holds a space or a non-ASCII character".into()));
        }
        Self::build(reqwest::Client::builder(), addresses, token)
    }

    /// Inside a relayed session: a client that acts as that session's agent, and needs no key.
    pub fn of_relay() -> Option<Result<Self, Error>> {
        let socket = std::env::var_os(RELAY_SOCKET_VARIABLE)?;
        let builder = reqwest::Client::builder().unix_socket(PathBuf::from(socket));
        Some(Self::build(builder, [Url::parse("http://relay").ok()?].into(), Secret::new("")))
    }

    fn build(builder: ClientBuilder, addresses: Arc<[Url]>, token: Secret) -> Result<Self, Error> {
        // This fails only if the program has chosen a provider already.
        #[allow(deprecated, reason = "ring builds with only a C compiler")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        // The server closes a connection that has been idle for 10 s.
        let builder = builder.pool_idle_timeout(Duration::from_secs(8));
        let mut builder = builder.redirect(redirect::Policy::none());
        if addresses.len() > 1 {
            builder = builder.connect_timeout(TIME_TO_CONNECT_TO_ONE);
        }
        if addresses.iter().any(|url| url.scheme() == "http") {
            // A proxy would see the key in clear.
            builder = builder.no_proxy();
        }
        if addresses.iter().all(|url| url.scheme() == "http") {
            // Loading certificates would be wasted.
            builder = builder.tls_certs_only([]);
        }
        let http = builder.build().map_err(|error| Error::Setup(root_cause(&error)))?;
        Ok(Self { http, addresses, moves: Arc::default(), token })
    }

    /// The same server with another key or passphrase.
    pub fn with_token(&self, token: Secret) -> Self {
        Self { token, ..self.clone() }
    }

    /// The server's address. Of several, the one that is tried first.
    pub fn url(&self) -> &str {
        self.base().as_str().trim_end_matches('/')
    }

    pub(crate) fn base(&self) -> &Url {
        &self.addresses[self.moves.load(Relaxed) % self.addresses.len()]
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
        let mut request = request.build().map_err(|error| Error::Setup(root_cause(&error)))?;
        let mut tries_left = self.addresses.len();
        loop {
            tries_left -= 1;
            let (moves, again) =
                (self.moves.load(Relaxed), request.try_clone().filter(|_| tries_left > 0));
            let (error, was_not_begun) = match self.http.execute(request).await {
                Ok(response) => match self.successful(response).await {
                    Err(error) if error.is_standby() => (error, true),
                    // A proxy may answer for a server that is dead.
                    Err(error @ Error::Unexpected { .. }) => (error, false),
                    outcome => return outcome,
                },
                Err(error) => (self.unreachable(&error), error.is_connect()),
            };
            // Another call may have moved on already.
            _ = self.moves.compare_exchange(moves, moves + 1, Relaxed, Relaxed);
            // What may have been carried out is for the caller to repeat, with its key.
            request = again
                .filter(|_| was_not_begun)
                .and_then(|again| self.redirected(again))
                .ok_or(error)?;
        }
    }

    /// For a server that has let a call time out.
    pub(crate) fn give_up(&self, late: &dyn std::error::Error) -> Error {
        let error = self.unreachable(late);
        self.moves.fetch_add(1, Relaxed);
        error
    }

    /// The same request, for the address that is now tried first.
    fn redirected(&self, mut request: reqwest::Request) -> Option<reqwest::Request> {
        let rest = |base: &Url| {
            request
                .url()
                .as_str()
                .strip_prefix(base.as_str().trim_end_matches('/'))?
                .strip_prefix("/v1/")
        };
        *request.url_mut() =
            format!("{}/v1/{}", self.url(), self.addresses.iter().find_map(rest)?).parse().ok()?;
        Some(request)
    }

    async fn successful(&self, response: Response) -> Result<Response, Error> {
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
