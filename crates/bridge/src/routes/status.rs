use std::time::Duration;

use axum::http::StatusCode;
use serde_json::json;
use wardroom_proto::api::*;

use super::mcp;
use crate::caller::{Anonymous, Caller};
use crate::error::ApiError;
use crate::table::Table;
use crate::{metrics, openapi};

pub(super) fn routes(table: &mut Table) {
    table.on(async |Anonymous { bridge, .. }, GetHealth {}| {
        let Some(cause) = bridge.service.overview().await?.store_failure else {
            return Ok(json!({"status": "ok"}));
        };
        let why = format!("the database cannot be written to: {cause}");
        Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "store_failed", why))
    });
    table.on_raw(metrics::serve);
    table.on_raw(openapi::serve);
    table.on_raw(mcp::serve);
    table.on(async |Caller { bridge, session }, GetStatus {}| {
        session.authority().may_see_status()?;
        let overview = bridge.service.overview().await?;
        Ok(Status {
            status: if overview.store_failure.is_none() { "ok" } else { "degraded" }.into(),
            version: env!("CARGO_PKG_VERSION").into(),
            uptime: go_duration(overview.uptime),
            started: overview.started,
            agents: overview.agents,
            irc_addr: bridge.settings.irc_addr,
        })
    });
}

/// Writes a duration as Go does, which scuttlebot's clients expect.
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
