//! Server-sent events.

use std::convert::Infallible;
use std::fmt::Write;
use std::sync::Arc;

use axum::extract::State;
use axum::http::HeaderMap;
use futures_util::{StreamExt, stream};
use schemars::JsonSchema;
use serde::Deserialize;
use wardroom_ircd::Followed;
use wardroom_proto::talk::{Filter, STREAM_START_HEADER};
use wardroom_proto::{ChannelName, Seq};
use wardroom_service::{Session, Subscription};

use crate::Bridge;
use crate::error::{ApiError, ApiResult};
use crate::extract::{Path, Query, StreamAuth};
use crate::respond::{Medium, Raw};

pub(super) struct Events;

impl Medium for Events {
    const TYPE: &str = "text/event-stream";
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct StreamQuery {
    after: Option<Seq>,
}

pub(super) async fn channel(
    State(bridge): State<Bridge>,
    StreamAuth(session): StreamAuth,
    Path(channel): Path<ChannelName>,
    Query(query): Query<StreamQuery>,
    Query(filter): Query<Filter>,
    headers: HeaderMap,
) -> ApiResult<Raw<Events>> {
    respond(bridge, session, Some(channel), last_event_id(&headers)?.or(query.after), filter)
}

pub(super) async fn everything(
    State(bridge): State<Bridge>,
    StreamAuth(session): StreamAuth,
    Query(query): Query<StreamQuery>,
    Query(filter): Query<Filter>,
    headers: HeaderMap,
) -> ApiResult<Raw<Events>> {
    respond(bridge, session, None, last_event_id(&headers)?.or(query.after), filter)
}

/// It wins over `?after=`, because a browser reconnects with its first address unchanged.
fn last_event_id(headers: &HeaderMap) -> ApiResult<Option<Seq>> {
    let Some(id) = headers.get("last-event-id").filter(|id| !id.is_empty()) else {
        return Ok(None);
    };
    let seq = id.to_str().ok().and_then(|id| id.parse().ok());
    seq.map(|seq| Some(Seq(seq))).ok_or_else(|| ApiError::invalid("Last-Event-ID must be a `seq`"))
}

fn respond(
    bridge: Bridge,
    session: Session,
    channel: Option<ChannelName>,
    after: Option<Seq>,
    filter: Filter,
) -> ApiResult<Raw<Events>> {
    let feed = session.subscribe(channel, after)?.only(filter);
    let start = feed.cursor().to_string();
    // Any failure ends the stream. The client reconnects, and then learns the cause.
    let chunks = stream::unfold(feed, async |mut feed: Subscription| {
        let entries = feed.next().await.ok()?;
        Some((encode(&entries), feed))
    });
    let chunks = stream::iter([": connected\n\n".to_owned()]).chain(chunks);
    let chunks = chunks.take_until(bridge.shutdown.cancelled_owned()).map(Ok::<_, Infallible>);
    let headers =
        [("cache-control", "no-cache"), ("x-accel-buffering", "no"), (STREAM_START_HEADER, &start)];
    Ok(Raw::new((headers, axum::body::Body::from_stream(chunks))))
}

fn encode(entries: &[Arc<Followed>]) -> String {
    if entries.is_empty() {
        return ": heartbeat\n\n".into();
    }
    let mut chunk = String::new();
    for followed in entries {
        _ = writeln!(chunk, "id: {}", followed.entry.seq());
        if let Some(event) = followed.entry.event() {
            _ = writeln!(chunk, "event: {}", event.kind.name());
        }
        _ = writeln!(chunk, "data: {}\n", followed.json());
    }
    chunk
}
