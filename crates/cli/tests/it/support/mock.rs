use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode, Uri};
use serde_json::json;

use super::eventually;

#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub(crate) path: String,
    pub(crate) headers: HeaderMap,
    pub(crate) body: String,
}

#[derive(Default)]
struct State {
    requests: Vec<Request>,
    status: Option<u16>,
    text: String,
}

/// A server on loopback that records requests, and answers as OpenAI's API does.
pub(crate) struct Mock {
    pub(crate) url: String,
    state: Arc<Mutex<State>>,
}

impl Mock {
    pub(crate) async fn saying(text: &str) -> Self {
        let state = Arc::new(Mutex::new(State { text: text.into(), ..State::default() }));
        let shared = state.clone();
        let answer = async move |uri: Uri, headers: HeaderMap, body: String| {
            let mut state = shared.lock().unwrap();
            state.requests.push(Request { path: uri.to_string(), headers, body });
            let message = json!({"role": "assistant", "content": state.text});
            let body = json!({"choices": [{"message": message, "finish_reason": "stop"}], "data": [{"id": "small"}]});
            (
                StatusCode::from_u16(state.status.unwrap_or(200)).unwrap(),
                [("location", "/elsewhere")],
                axum::Json(body),
            )
        };
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
        Self { url, state }
    }

    /// Settings that make it the default backend.
    pub(crate) fn settings(&self) -> String {
        format!(
            "llm: {{backends: [{{name: main, backend: openai, model: small, api_key: s3cret, base_url: '{}'}}]}}\n",
            self.url
        )
    }

    pub(crate) fn answer_with(&self, status: u16) {
        self.state.lock().unwrap().status = Some(status);
    }

    pub(crate) fn requests(&self) -> Vec<Request> {
        self.state.lock().unwrap().requests.clone()
    }

    /// Waits for a request whose body holds `text`, and gives all so far.
    pub(crate) async fn receives(&self, text: &str) -> Vec<Request> {
        eventually(async || {
            let requests = self.requests();
            if requests.iter().any(|request| request.body.contains(text)) {
                Ok(requests)
            } else {
                Err(format!("{text:?} in {requests:#?}"))
            }
        })
        .await
    }
}
