//! Server-sent events.

use std::convert::Infallible;
use std::fmt::Write;
use std::sync::Arc;

use axum::extract::State;
use axum::http::HeaderMap;
use futures_util::{StreamExt, stream};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;
use wardroom_proto::talk::{Filter, STREAM_START_HEADER};
use wardroom_proto::{ChannelName, Seq};
use wardroom_service::{Followed, Subscription};

use crate::Bridge;
use crate::error::{ApiError, ApiResult};
use crate::extract::{Path, Query, StreamAuth};
use crate::presentation::{Shown, is_markdown, off_thread};
use crate::respond::{Medium, Raw};

pub(super) struct Events;

impl Medium for Events {
    const TYPE: &str = "text/event-stream";
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct StreamQuery {
    after: Option<Seq>,
    /// Add each answer's Markdown as safe HTML.
    #[serde(default)]
    html: bool,
}

pub(super) async fn channel(
    State(bridge): State<Bridge>,
    StreamAuth(session): StreamAuth,
    Path(channel): Path<ChannelName>,
    Query(query): Query<StreamQuery>,
    Query(filter): Query<Filter>,
    headers: HeaderMap,
) -> ApiResult<Raw<Events>> {
    let feed = session.subscribe(Some(channel), last_event_id(&headers)?.or(query.after))?;
    Ok(respond(bridge, feed.only(filter), query.html))
}

pub(super) async fn everything(
    State(bridge): State<Bridge>,
    StreamAuth(session): StreamAuth,
    Query(query): Query<StreamQuery>,
    Query(filter): Query<Filter>,
    headers: HeaderMap,
) -> ApiResult<Raw<Events>> {
    let feed = session.subscribe(None, last_event_id(&headers)?.or(query.after))?;
    Ok(respond(bridge, feed.only(filter), query.html))
}

/// It wins over `?after=`, because a browser reconnects with its first address unchanged.
fn last_event_id(headers: &HeaderMap) -> ApiResult<Option<Seq>> {
    let Some(id) = headers.get("last-event-id").filter(|id| !id.is_empty()) else {
        return Ok(None);
    };
    let seq = id.to_str().ok().and_then(|id| id.parse().ok());
    seq.map(|seq| Some(Seq(seq))).ok_or_else(|| ApiError::invalid("Last-Event-ID must be a `seq`"))
}

fn respond(bridge: Bridge, feed: Subscription, html: bool) -> Raw<Events> {
    let start = feed.cursor().to_string();
    // Any failure ends the stream. The client reconnects, and then learns the cause.
    let chunks = stream::unfold(feed, move |mut feed: Subscription| async move {
        let entries = feed.next().await.ok()?;
        let chunk = if html {
            off_thread(move || encode(&entries, true)).await.ok()?
        } else {
            encode(&entries, false)
        };
        Some((chunk, feed))
    });
    let chunks = stream::iter([": connected\n\n".to_owned()]).chain(chunks);
    let chunks = chunks.take_until(bridge.shutdown.cancelled_owned()).map(Ok::<_, Infallible>);
    let headers =
        [("cache-control", "no-cache"), ("x-accel-buffering", "no"), (STREAM_START_HEADER, &start)];
    Raw::new((headers, axum::body::Body::from_stream(chunks)))
}

fn encode(entries: &[Arc<Followed>], html: bool) -> String {
    if entries.is_empty() {
        return ": heartbeat\n\n".into();
    }
    let mut chunk = String::new();
    for followed in entries {
        _ = writeln!(chunk, "id: {}", followed.entry.seq());
        if let Some(event) = followed.entry.event() {
            _ = writeln!(chunk, "event: {}", event.kind.name());
        }
        _ = match followed.entry.message().filter(|message| html && is_markdown(message)) {
            Some(message) => {
                writeln!(chunk, "data: {}\n", json!(Shown::with_html(message.clone())))
            }
            None => writeln!(chunk, "data: {}\n", followed.json()),
        };
    }
    chunk
}
