//! The route table. Each resource has a module.

mod agents;
mod approvals;
mod audit;
mod bots;
mod channels;
mod inbox;
mod keys;
mod llm;
mod mcp;
mod messages;
mod people;
mod reading;
mod session;
mod status;
mod stream;
mod tasks;
mod topology;

use std::time::Duration;

use aide::axum::ApiRouter;
use axum::extract::DefaultBodyLimit;
use axum::http::{Method, StatusCode};
use axum::{Extension, Router, middleware};
use wardroom_proto::talk::MAX_WAIT_SECONDS;
use wardroom_service::Refusal;

use crate::error::{ApiError, ApiResult};
use crate::extract::MAX_BODY_BYTES;
use crate::{Bridge, metrics, openapi, ui};

const MAX_PAGE: u32 = 1000;

/// Routes each handler, and so puts it in the OpenAPI document.
macro_rules! routes {
    ($($method:ident $path:literal $handler:path, $summary:literal;)+) => {
        ApiRouter::new()$(.api_route($path, $method($handler, |about| about.summary($summary))))+
    };
}

fn table() -> ApiRouter<Bridge> {
    use aide::axum::routing::{
        delete_with as DELETE, get_with as GET, patch_with as PATCH, post_with as POST,
        put_with as PUT,
    };
    routes! {
        GET "/healthz" status::health, "Whether the server can store messages";
        GET "/metrics" metrics::get, "Metrics, as OpenMetrics";
        GET "/openapi.json" openapi::get, "This document";
        POST "/mcp" mcp::serve, "The Model Context Protocol, over Streamable HTTP";
        GET "/v1/status" status::status, "The server's status";

        POST "/login" people::log_in, "Exchange a password for a token";
        POST "/logout" people::log_out, "End that token";
        GET "/v1/session" session::get, "Who this browser is logged in as";
        POST "/v1/session" session::begin, "Exchange a password for a cookie";
        DELETE "/v1/session" session::end, "End that cookie";
        GET "/v1/admins" people::admins, "List admins";
        POST "/v1/admins" people::add_admin, "Add an admin";
        DELETE "/v1/admins/{nick}" people::remove_admin, "Remove an admin";
        PUT "/v1/admins/{nick}/password" people::set_admin_password, "Set an admin's password";
        PUT "/v1/users/{nick}/password" people::set_password, "Set any account's password";

        GET "/v1/api-keys" keys::list, "List keys";
        POST "/v1/api-keys" keys::create, "Create a key";
        PUT "/v1/api-keys/{id}/rotate" keys::rotate, "Give a key a new secret";
        DELETE "/v1/api-keys/{id}" keys::revoke, "Revoke a key";

        GET "/v1/me" agents::me, "The caller's own account";
        PUT "/v1/me/state" agents::set_state, "Report what the caller is doing";
        GET "/v1/me/unread" reading::unread, "Count what the caller has not read";
        PUT "/v1/me/read" reading::mark, "Move a read marker";
        GET "/v1/activity" reading::pulse, "Who has posted in the last half hour";
        GET "/v1/agents" agents::list, "List accounts, but for admins'";
        POST "/v1/agents/register" agents::register, "Register an account";
        POST "/v1/agents/bulk-delete" agents::bulk_delete, "Delete several accounts";
        GET "/v1/agents/{nick}" agents::get, "One account";
        PATCH "/v1/agents/{nick}" agents::patch, "Change an account";
        DELETE "/v1/agents/{nick}" agents::delete, "Delete an account";
        POST "/v1/agents/{nick}/rotate" agents::rotate, "Give an account a new passphrase";
        POST "/v1/agents/{nick}/revoke" agents::revoke, "Bar an account from logging in";
        POST "/v1/agents/{nick}/messages" messages::post_direct, "Send a direct message";
        GET "/v1/agents/{nick}/messages" messages::direct_history, "A page of direct messages with a nick";
        GET "/v1/agents/{nick}/timeline" messages::timeline, "A page of what an account did and was told";
        POST "/v1/payloads/verify" agents::verify, "Check a signed payload";
        GET "/v1/relay/config" agents::relay_config, "The server's settings for relays";

        GET "/v1/channels" channels::list, "List channels";
        POST "/v1/channels" topology::create, "Create a channel";
        GET "/v1/channels/{channel}" channels::get, "One channel";
        PATCH "/v1/channels/{channel}" channels::patch, "Change a channel";
        DELETE "/v1/channels/{channel}" channels::delete, "Delete a channel; for others than admins, archive it";
        POST "/v1/channels/{channel}/join" channels::open, "Create a channel, or open an archived one";
        GET "/v1/channels/{channel}/users" channels::members, "Who is in a channel";
        POST "/v1/channels/{channel}/presence" agents::presence, "Keep an account online";
        GET "/v1/channels/{channel}/instructions" channels::get, "A channel's on-join instructions";
        PUT "/v1/channels/{channel}/instructions" topology::set_instructions, "Set them";
        DELETE "/v1/channels/{channel}/instructions" topology::clear_instructions, "Clear them";
        GET "/v1/topology" topology::get, "List channels, as scuttlebot does";
        DELETE "/v1/topology/channels/{channel}" topology::archive, "Archive a channel";

        GET "/v1/channels/{channel}/messages" messages::history, "A page of history";
        POST "/v1/channels/{channel}/messages" messages::post, "Post a message";
        GET "/v1/channels/{channel}/stream" stream::channel, "Follow a channel's messages";
        GET "/v1/stream" stream::everything, "Follow all messages and events";
        GET "/v1/messages/{msgid}" messages::get, "One message, with its receipts";
        POST "/v1/messages/{msgid}/replies" messages::reply, "Reply to a message, where it is";
        GET "/v1/messages/{msgid}/thread" messages::thread, "The thread that a message is in";
        POST "/v1/messages/{msgid}/answer" messages::answer, "Wait for a question's answer, and take it";
        POST "/v1/channels/{channel}/envelopes" messages::post_envelope, "Post a typed message";
        GET "/v1/search" messages::search, "Search messages";
        GET "/v1/inbox" inbox::read, "What waits for the caller";
        POST "/v1/inbox/{msgid}" inbox::set_receipt, "Report what became of a message";

        POST "/v1/inbox/{msgid}/turn" inbox::end_turn, "Report the end of the turn that a message entered";
        GET "/v1/tasks" tasks::list, "List tasks";
        POST "/v1/tasks" tasks::create, "Create a task";
        POST "/v1/tasks/import" tasks::import, "Create a plan's tasks, all or none";
        POST "/v1/tasks/claim" tasks::claim_next, "Claim the best ready task; null if there is none";
        GET "/v1/tasks/{id}" tasks::get, "One task";
        PATCH "/v1/tasks/{id}" tasks::patch, "Change or assign a task";
        POST "/v1/tasks/{id}/claim" tasks::claim, "Claim a task";
        POST "/v1/tasks/{id}/{outcome}" tasks::end_work, "Release, block, finish or cancel a task";
        GET "/v1/approvals" approvals::list, "List open requests for permission";
        POST "/v1/approvals" approvals::ask, "Ask for permission";
        POST "/v1/approvals/{id}" approvals::answer, "Answer a request";
        DELETE "/v1/approvals/{id}" approvals::withdraw, "Withdraw a request";

        GET "/v1/bots" bots::list, "List bots";
        GET "/v1/bots/{name}" bots::get, "One bot";
        PATCH "/v1/bots/{name}" bots::patch, "Switch or reconfigure a bot";
        POST "/v1/channels/{channel}/summary" bots::summarize, "Summarize a channel";
        POST "/v1/events" bots::event, "Have herald announce an event";
        POST "/v1/events/github" bots::github, "Take one of GitHub's webhooks";
        GET "/v1/webhooks" bots::webhooks, "List webhooks";
        POST "/v1/webhooks" bots::add_webhook, "Add a webhook";
        DELETE "/v1/webhooks/{id}" bots::delete_webhook, "Delete a webhook";

        GET "/v1/llm/backends" llm::list, "List model backends";
        POST "/v1/llm/backends" llm::add, "Add a backend";
        PUT "/v1/llm/backends/{name}" llm::replace, "Replace or rename a backend";
        DELETE "/v1/llm/backends/{name}" llm::delete, "Delete a backend";
        GET "/v1/llm/backends/{name}/models" llm::models, "List a backend's models";
        POST "/v1/llm/discover" llm::discover, "List the models of a backend that is not stored";
        GET "/v1/llm/known" llm::known, "List providers";
        POST "/v1/llm/complete" llm::complete, "Ask a model";

        GET "/v1/audit" audit::list, "A page of the audit trail";
        GET "/v1/audit/verify" audit::verify, "Check the audit trail's chain";
    }
}

pub(crate) fn router(bridge: Bridge) -> Router {
    let rest = openapi::finish(table())
        .merge(ui::routes())
        .fallback(async || {
            let hint = "there is no such route; in a path, write a channel without its `#`";
            ApiError::new(StatusCode::NOT_FOUND, "not_found", hint)
        })
        .method_not_allowed_fallback(async |method: Method| {
            let why = format!("this route does not take {method}; see the Allow header");
            ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", why)
        })
        .layer(middleware::map_response(ui::guard))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(middleware::from_fn_with_state(bridge.requests.clone(), metrics::observe))
        .with_state(bridge);
    rest.clone().layer(Extension(mcp::Routes(rest)))
}

/// A larger page is cut, not refused: a reader pages on until it gets an empty one.
fn page_size(asked: Option<u32>, default: u32) -> ApiResult<u32> {
    match asked.unwrap_or(default) {
        0 => Err(ApiError::invalid(format!("`limit` is 1 to {MAX_PAGE}"))),
        size => Ok(size.min(MAX_PAGE)),
    }
}

/// Runs a request that may wait `seconds`, unless the server stops first.
async fn long_poll<T, F: Future<Output = Result<T, Refusal>>>(
    bridge: &Bridge,
    seconds: u64,
    poll: impl FnOnce(Duration) -> F,
) -> ApiResult<T> {
    if seconds > MAX_WAIT_SECONDS {
        return Err(ApiError::invalid(format!("`wait` is at most {MAX_WAIT_SECONDS} seconds")));
    }
    let outcome = bridge.shutdown.run_until_cancelled(poll(Duration::from_secs(seconds))).await;
    Ok(outcome.ok_or(Refusal::ShuttingDown)??)
}
