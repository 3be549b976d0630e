use axum::Json;
use wardroom_proto::ChannelName;
use wardroom_proto::api::{Channels, Members};

use crate::error::ApiResult;
use crate::extract::{Auth, Path};

pub(super) async fn list(Auth(session): Auth) -> ApiResult<Json<Channels>> {
    Ok(Json(Channels { channels: session.channels().await? }))
}

pub(super) async fn members(
    Auth(session): Auth,
    Path(channel): Path<ChannelName>,
) -> ApiResult<Json<Members>> {
    Ok(Json(session.members(channel).await?))
}
