use axum::Json;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::Deserialize;
use wardroom_proto::Seq;
use wardroom_proto::reading::{Pulse, ReadMarker, Unread};

use crate::error::ApiResult;
use crate::extract::{Auth, Body, Query};

#[derive(Deserialize, JsonSchema)]
pub(super) struct UnreadQuery {
    /// Count nothing after this position.
    through: Option<Seq>,
}

pub(super) async fn unread(
    Auth(session): Auth,
    Query(query): Query<UnreadQuery>,
) -> ApiResult<Json<Unread>> {
    Ok(Json(session.unread(query.through).await?))
}

pub(super) async fn mark(
    Auth(session): Auth,
    Body(marker): Body<ReadMarker>,
) -> ApiResult<NoContent> {
    session.mark_read(marker).await?;
    Ok(NoContent)
}

pub(super) async fn pulse(Auth(session): Auth) -> ApiResult<Json<Pulse>> {
    Ok(Json(session.pulse().await?))
}
