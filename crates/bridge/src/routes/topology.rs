//! Setting channels up, in the shapes that scuttlebot's clients read.

use axum::Json;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use wardroom_proto::channel::{Channel, ChannelPatch, NewChannel};
use wardroom_proto::{ChannelName, Nick, Timestamp};

use crate::error::ApiResult;
use crate::extract::{Auth, Body, Path};
use crate::respond::Created;

#[derive(Serialize, JsonSchema)]
pub(super) struct Provisioned {
    #[serde(flatten)]
    channel: Channel,
    /// The same as `members`.
    autojoin: Vec<Nick>,
}

pub(super) async fn create(
    Auth(session): Auth,
    Body(new): Body<NewChannel>,
) -> ApiResult<Created<Json<Provisioned>>> {
    let channel = session.create_channel(new).await?;
    Ok(Created(Json(Provisioned { autojoin: channel.members.clone(), channel })))
}

pub(super) async fn archive(
    Auth(session): Auth,
    Path(name): Path<ChannelName>,
) -> ApiResult<NoContent> {
    session
        .patch_channel(name, ChannelPatch { archived: Some(true), ..ChannelPatch::default() })
        .await?;
    Ok(NoContent)
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Topology {
    static_channels: Vec<ChannelName>,
    /// Always empty.
    types: [(); 0],
    active_channels: Vec<ActiveChannel>,
}

#[derive(Serialize, JsonSchema)]
struct ActiveChannel {
    name: ChannelName,
    provisioned_at: Timestamp,
}

pub(super) async fn get(Auth(session): Auth) -> ApiResult<Json<Topology>> {
    let listed = session.topology().await?;
    let active = listed
        .details
        .into_iter()
        .map(|each| ActiveChannel { name: each.channel, provisioned_at: each.created_at });
    Ok(Json(Topology {
        static_channels: listed.channels,
        types: [],
        active_channels: active.collect(),
    }))
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct Instructions {
    instructions: String,
}

pub(super) async fn set_instructions(
    Auth(session): Auth,
    Path(name): Path<ChannelName>,
    Body(new): Body<Instructions>,
) -> ApiResult<NoContent> {
    session
        .patch_channel(
            name,
            ChannelPatch { instructions: Some(new.instructions), ..ChannelPatch::default() },
        )
        .await?;
    Ok(NoContent)
}

pub(super) async fn clear_instructions(
    auth: Auth,
    name: Path<ChannelName>,
) -> ApiResult<NoContent> {
    set_instructions(auth, name, Body(Instructions { instructions: String::new() })).await
}
