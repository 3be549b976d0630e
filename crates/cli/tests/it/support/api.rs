use reqwest::{Method, RequestBuilder, Response};
use serde_json::{Value, json};

use super::{PATIENCE, eventually};

pub(crate) type Answer = (u16, Value);

/// Plain HTTP and untyped JSON, so that the tests check the wire and not our own types.
#[derive(Clone)]
pub(crate) struct Api {
    http: reqwest::Client,
    url: String,
    pub(crate) token: String,
}

impl Api {
    pub(crate) fn new(url: &str, token: &str) -> Self {
        #[allow(deprecated, reason = "ring builds with only a C compiler")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).timeout(PATIENCE);
        Self { http: http.build().unwrap(), url: url.into(), token: token.into() }
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.url)).bearer_auth(&self.token)
    }

    pub(crate) async fn send(request: RequestBuilder) -> Answer {
        let response = request.send().await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap_or_default())
    }

    pub(crate) async fn get(&self, path: &str) -> Answer {
        Self::send(self.request(Method::GET, path)).await
    }

    pub(crate) async fn post(&self, path: &str, body: Value) -> Answer {
        Self::send(self.request(Method::POST, path).json(&body)).await
    }

    /// `request` is a method and a path.
    pub(crate) async fn call(&self, request: &str, body: Value) -> Answer {
        let (method, path) = request.split_once(' ').unwrap();
        let request = self.request(method.parse().unwrap(), path);
        Self::send(if body.is_null() { request } else { request.json(&body) }).await
    }

    /// The body of an answer that must be a success.
    pub(crate) async fn ok(&self, request: &str, body: Value) -> Value {
        let (status, answer) = self.call(request, body).await;
        assert!((200..300).contains(&status), "{request} gave {status}: {answer}");
        answer
    }

    pub(crate) async fn delete(&self, path: &str) -> Answer {
        Self::send(self.request(Method::DELETE, path)).await
    }

    /// Posts to `#general`, and gives the stored message.
    pub(crate) async fn say(&self, text: &str) -> Value {
        let (status, message) =
            self.post("/v1/channels/general/messages", json!({"text": text})).await;
        assert_eq!(status, 200, "{message}");
        message
    }

    /// Sends a bot a direct message, and gives its answer. By then it has acted on all before it.
    pub(crate) async fn ask_bot(&self, bot: &str, text: &str) -> String {
        let asked =
            self.ok(&format!("POST /v1/agents/{bot}/messages"), json!({"text": text})).await;
        eventually(async || {
            let inbox = self.messages(&format!("/v1/inbox?after={}", asked["seq"])).await;
            let answer = inbox.iter().find(|message| message["reply_to"] == asked["msgid"]);
            answer
                .map(|answer| answer["text"].as_str().unwrap().into())
                .ok_or(format!("{bot}'s answer to {text:?}"))
        })
        .await
    }

    /// The `messages` that a path gives.
    pub(crate) async fn messages(&self, path: &str) -> Vec<Value> {
        let (status, page) = self.get(path).await;
        assert_eq!(status, 200, "{page}");
        page["messages"].as_array().unwrap().clone()
    }

    pub(crate) async fn history(&self) -> Vec<Value> {
        self.messages("/v1/channels/general/messages?limit=1000").await
    }

    /// Waits for a message in `#general` that holds `text` and was not said on purpose.
    pub(crate) async fn mirrored(&self, text: &str) -> Value {
        eventually(async || {
            let history = self.history().await;
            let found = history.iter().find(|message| {
                message["kind"] != "say" && message["text"].as_str().unwrap().contains(text)
            });
            found.cloned().ok_or_else(|| format!("{text:?} in {:#?}", super::texts(&history)))
        })
        .await
    }

    pub(crate) async fn receipts(&self, message: &Value) -> Value {
        let path = format!("/v1/messages/{}", message["msgid"].as_str().unwrap());
        self.get(&path).await.1["receipts"].take()
    }

    /// Waits for a receipt of `message` to mention `word`, as its state or in its reason.
    pub(crate) async fn receipt(&self, message: &Value, word: &str) {
        eventually(async || {
            let receipts = self.receipts(message).await.to_string();
            receipts.contains(word).then_some(()).ok_or(format!("{word:?} in {receipts}"))
        })
        .await;
    }

    pub(crate) async fn stream(&self, path: &str) -> Stream {
        Stream::open(self.request(Method::GET, path)).await
    }
}

pub(crate) struct Stream {
    response: Response,
    buffer: Vec<u8>,
}

impl Stream {
    pub(crate) async fn open(request: RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        Self { response, buffer: Vec::new() }
    }

    /// The next event's name and data, or `None` at the end.
    pub(crate) async fn next(&mut self) -> Option<(String, Value)> {
        loop {
            let Some(end) = self.buffer.windows(2).position(|pair| pair == b"\n\n") else {
                self.buffer.extend(self.response.chunk().await.ok()??);
                continue;
            };
            let frame = String::from_utf8(self.buffer.drain(..end + 2).collect()).unwrap();
            let field = |name| frame.lines().find_map(|line| line.strip_prefix(name));
            if let Some(data) = field("data: ") {
                let data: Value = serde_json::from_str(data).unwrap();
                assert_eq!(field("id: "), Some(&*data["seq"].to_string()));
                return Some((field("event: ").unwrap_or("message").into(), data));
            }
        }
    }

    pub(crate) async fn next_text(&mut self) -> Value {
        self.next().await.unwrap().1["text"].take()
    }
}
