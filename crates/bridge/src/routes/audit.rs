use axum::Json;
use schemars::JsonSchema;
use serde::Deserialize;
use wardroom_proto::Timestamp;
use wardroom_proto::audit::{AuditCheck, AuditPage};
use wardroom_service::AuditFilter;

use super::page_size;
use crate::error::ApiResult;
use crate::extract::{Auth, Query};

const DEFAULT_PAGE: u32 = 100;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct AuditQuery {
    /// With it a page holds the oldest entries in range; without it, the newest.
    after: Option<u64>,
    before: Option<u64>,
    since: Option<Timestamp>,
    /// The start of an action's name, such as `key`.
    action: String,
    actor: String,
    limit: Option<u32>,
}

pub(super) async fn list(
    Auth(session): Auth,
    Query(query): Query<AuditQuery>,
) -> ApiResult<Json<AuditPage>> {
    let AuditQuery { after, before, since, action, actor, limit } = query;
    let filter =
        AuditFilter { after, before, since, action, actor, limit: page_size(limit, DEFAULT_PAGE)? };
    Ok(Json(AuditPage { entries: session.audit(&filter).await? }))
}

pub(super) async fn verify(Auth(session): Auth) -> ApiResult<Json<AuditCheck>> {
    Ok(Json(session.check_audit().await?))
}
