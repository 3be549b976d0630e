use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde_json::{Value, json};
use wardroom_proto::api::Status;

use crate::Bridge;
use crate::error::{ApiError, ApiResult};
use crate::extract::Auth;

pub(super) async fn health(State(bridge): State<Bridge>) -> ApiResult<Json<Value>> {
    match bridge.service.overview().await?.store_failure {
        None => Ok(Json(json!({"status": "ok"}))),
        Some(cause) => {
            let why = format!("the database cannot be written to: {cause}");
            Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "store_failed", why))
        }
    }
}

pub(super) async fn status(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
) -> ApiResult<Json<Status>> {
    session.authority().may_see_status()?;
    let overview = bridge.service.overview().await?;
    Ok(Json(Status {
        status: if overview.store_failure.is_none() { "ok" } else { "degraded" }.into(),
        version: env!("CARGO_PKG_VERSION").into(),
        uptime: go_duration(overview.uptime),
        started: overview.started,
        agents: overview.agents,
        irc_addr: bridge.settings.irc_addr,
    }))
}

/// As Go writes a duration, which scuttlebot's clients expect.
fn go_duration(duration: Duration) -> String {
    let seconds = duration.as_secs();
    match (seconds / 3600, seconds / 60 % 60, seconds % 60) {
        (0, 0, s) => format!("{s}s"),
        (0, m, s) => format!("{m}m{s}s"),
        (h, m, s) => format!("{h}h{m}m{s}s"),
    }
}

#[test]
fn uptime_drops_only_leading_units() {
    let shown = [0, 61, 3600, 90_061].map(Duration::from_secs).map(go_duration);
    assert_eq!(shown, ["0s", "1m1s", "1h0m0s", "25h1m1s"]);
}
