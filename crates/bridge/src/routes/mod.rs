//! The route table. Each resource has a module.

mod agents;
mod approvals;
mod channels;
mod inbox;
mod messages;
mod people;
mod status;
mod stream;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::{Method, StatusCode};
use axum::routing::{get, post, put};

use crate::Bridge;
use crate::error::ApiError;
use crate::extract::MAX_BODY_BYTES;

pub(crate) fn router(bridge: Bridge) -> Router {
    Router::new()
        .route("/healthz", get(status::health))
        .route("/v1/status", get(status::status))
        .route("/v1/me", get(agents::me))
        .route("/v1/me/state", put(agents::set_state))
        .route("/v1/admins", post(people::add_admin))
        .route("/v1/users/{nick}/password", put(people::set_password))
        .route("/v1/approvals", get(approvals::list).post(approvals::ask))
        .route("/v1/approvals/{id}", post(approvals::answer).delete(approvals::withdraw))
        .route("/v1/agents", get(agents::list))
        .route("/v1/agents/register", post(agents::register))
        .route("/v1/agents/{nick}", get(agents::get).patch(agents::patch).delete(agents::delete))
        .route("/v1/agents/{nick}/rotate", post(agents::rotate))
        .route("/v1/agents/{nick}/messages", post(messages::post_direct))
        .route("/v1/channels", get(channels::list))
        .route("/v1/channels/{channel}/users", get(channels::members))
        .route("/v1/channels/{channel}/messages", get(messages::history).post(messages::post))
        .route("/v1/channels/{channel}/stream", get(stream::channel))
        .route("/v1/messages/{msgid}", get(messages::get))
        .route("/v1/inbox", get(inbox::read))
        .route("/v1/inbox/{msgid}", post(inbox::set_receipt))
        .route("/v1/stream", get(stream::everything))
        .fallback(async || {
            let hint = "there is no such route; in a path, write a channel without its `#`";
            ApiError::new(StatusCode::NOT_FOUND, "not_found", hint)
        })
        .method_not_allowed_fallback(async |method: Method| {
            let why = format!("this route does not take {method}; see the Allow header");
            ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", why)
        })
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .with_state(bridge)
}
