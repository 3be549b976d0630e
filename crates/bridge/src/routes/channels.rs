use axum::Json;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::Deserialize;
use wardroom_proto::ChannelName;
use wardroom_proto::api::{Channels, Members};
use wardroom_proto::channel::{Channel, ChannelPatch};

use crate::error::ApiResult;
use crate::extract::{Auth, Body, Path, Query};

#[derive(Deserialize, JsonSchema)]
pub(super) struct ListQuery {
    /// List those, in place of the open ones.
    #[serde(default)]
    archived: bool,
    /// Describe each.
    #[serde(default)]
    details: bool,
}

pub(super) async fn list(
    Auth(session): Auth,
    Query(query): Query<ListQuery>,
) -> ApiResult<Json<Channels>> {
    let mut listed = session.channels(query.archived).await?;
    listed.details.retain(|_| query.details);
    Ok(Json(listed))
}

pub(super) async fn get(
    Auth(session): Auth,
    Path(name): Path<ChannelName>,
) -> ApiResult<Json<Channel>> {
    Ok(Json(session.channel(name).await?))
}

pub(super) async fn patch(
    Auth(session): Auth,
    Path(name): Path<ChannelName>,
    Body(patch): Body<ChannelPatch>,
) -> ApiResult<Json<Channel>> {
    Ok(Json(session.patch_channel(name, patch).await?))
}

pub(super) async fn delete(
    Auth(session): Auth,
    Path(name): Path<ChannelName>,
) -> ApiResult<NoContent> {
    session.delete_channel(name).await?;
    Ok(NoContent)
}

pub(super) async fn open(
    Auth(session): Auth,
    Path(name): Path<ChannelName>,
) -> ApiResult<NoContent> {
    session.set_archived(name, false).await?;
    Ok(NoContent)
}

pub(super) async fn members(
    Auth(session): Auth,
    Path(name): Path<ChannelName>,
) -> ApiResult<Json<Members>> {
    Ok(Json(session.members(name).await?))
}
