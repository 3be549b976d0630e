//! OpenMetrics, and the log line for each request.

use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::middleware::Next;
use axum::response::Response;
use prometheus_client::encoding::{EncodeLabelSet, text};
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Registry, Unit};
use wardroom_proto::api::GetMetrics;
use wardroom_service::Refusal;

use crate::caller::Caller;
use crate::error::ApiResult;
use crate::table::raw;

#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Labels {
    /// The pattern, so that it holds no name, and there are only so many.
    route: String,
    status: u16,
}

#[derive(Clone)]
pub(crate) struct Requests {
    count: Family<Labels, Counter>,
    time: Histogram,
}

impl Default for Requests {
    fn default() -> Self {
        Self { count: Family::default(), time: Histogram::new(exponential_buckets(0.001, 4.0, 9)) }
    }
}

/// The query is never logged, because it may hold a token.
pub(crate) async fn observe(
    State(requests): State<Requests>,
    request: Request,
    next: Next,
) -> Response {
    let began = Instant::now();
    let method = request.method().clone();
    let route = request.extensions().get().map_or("none", MatchedPath::as_str).to_owned();
    let response = next.run(request).await;
    let status = response.status().as_u16();
    let seconds = began.elapsed().as_secs_f64();
    tracing::debug!(%method, route, status, seconds, "request");
    requests.count.get_or_create(&Labels { route, status }).inc();
    requests.time.observe(seconds);
    response
}

pub(crate) async fn serve(
    Caller { bridge, session }: Caller,
    _: GetMetrics,
) -> ApiResult<Response> {
    session.authority().may_see_metrics()?;
    let now = bridge.service.overview().await?;
    let mut registry = Registry::with_prefix("wardroom");
    let gauges = [
        ("agents", "Registered accounts, but for admins and revoked ones", now.agents),
        ("revoked_agents", "Revoked accounts", now.revoked),
        ("online", "Nicks that are online", now.online),
        ("irc_connections", "Open IRC connections", now.connections),
        ("channels", "Channels", now.channels),
        ("open_approvals", "Requests that wait for an operator", now.open_approvals),
        (
            "store_failing",
            "1 while the database cannot be written to",
            now.store_failure.is_some().into(),
        ),
    ];
    for (name, help, value) in gauges {
        registry.register(name, help, ConstGauge::new(value as u64));
    }
    registry.register_with_unit(
        "uptime",
        "Time since the start",
        Unit::Seconds,
        ConstGauge::new(now.uptime.as_secs()),
    );
    registry.register("messages", "Messages posted since the start", ConstCounter::new(now.posts));
    registry.register("panics", "Requests that failed by a panic", ConstCounter::new(now.panics));
    registry.register("http_requests", "HTTP requests answered", bridge.requests.count);
    registry.register_with_unit(
        "http_request_duration",
        "Time until a response begins",
        Unit::Seconds,
        bridge.requests.time,
    );
    let mut body = String::new();
    text::encode(&mut body, &registry).map_err(|error| Refusal::Internal(error.to_string()))?;
    Ok(raw::<GetMetrics>(body))
}
