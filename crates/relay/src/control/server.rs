use std::io;
use std::time::Duration;

use axum::extract::{DefaultBodyLimit, State};
use axum::routing::post;
use axum::{Json, Router};
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};

use super::{AttemptId, Call, HookAnswer, Socket, Submission, Submitted, proxy};
use crate::uplink::Uplink;

/// A hook's payload holds whole files.
const MAX_BODY_BYTES: usize = 32 * 1024 * 1024;

/// Half of what the plugin waits, so that an answer never meets its giving up.
const LONG_POLL: Duration = Duration::from_secs(300);

type Calls = State<mpsc::Sender<Call>>;

impl Socket {
    pub(crate) fn serve(&self, uplink: Uplink) -> io::Result<mpsc::Receiver<Call>> {
        let listener = tokio::net::UnixListener::from_std(self.listener.try_clone()?)?;
        let (calls, receiver) = mpsc::channel(1);
        let router = Router::new()
            .route("/hook", post(hook))
            .route("/printed", post(printed))
            .route("/next-prompt", post(next_prompt))
            .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
            .with_state(calls.clone())
            .merge(proxy::router(uplink, calls));
        tokio::spawn(axum::serve(listener, router).into_future());
        Ok(receiver)
    }
}

async fn hook(calls: Calls, Json(payload): Json<Value>) -> Json<HookAnswer> {
    let (reply, answer) = oneshot::channel();
    _ = calls.send(Call::Hook(payload, reply)).await;
    Json(answer.await.unwrap_or_default())
}

async fn printed(calls: Calls, Json(attempt): Json<AttemptId>) {
    _ = calls.send(Call::Printed(attempt)).await;
}

async fn next_prompt(
    calls: Calls,
    Json(last): Json<Option<Submitted>>,
) -> Json<Option<Submission>> {
    let (reply, next) = oneshot::channel();
    _ = calls.send(Call::NextPrompt(last, reply)).await;
    Json(tokio::time::timeout(LONG_POLL, next).await.ok().and_then(Result::ok))
}
