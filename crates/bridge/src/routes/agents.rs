use axum::Json;
use axum::http::StatusCode;
use wardroom_proto::Nick;
use wardroom_proto::api::{
    Activity, Agent, AgentPatch, Agents, Credentials, Registered, Registration, Rotation,
};

use crate::error::ApiResult;
use crate::extract::{Auth, Body, Path};

pub(super) async fn register(
    Auth(session): Auth,
    Body(registration): Body<Registration>,
) -> ApiResult<(StatusCode, Json<Registered>)> {
    let credentials = session.register(registration).await?;
    Ok((StatusCode::CREATED, Json(Registered { credentials })))
}

pub(super) async fn list(Auth(session): Auth) -> ApiResult<Json<Agents>> {
    Ok(Json(Agents { agents: session.agents().await? }))
}

pub(super) async fn me(Auth(session): Auth) -> ApiResult<Json<Agent>> {
    Ok(Json(session.agent(None).await?))
}

pub(super) async fn get(Auth(session): Auth, Path(nick): Path<Nick>) -> ApiResult<Json<Agent>> {
    Ok(Json(session.agent(Some(nick)).await?))
}

pub(super) async fn rotate(
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    Body(rotation): Body<Rotation>,
) -> ApiResult<Json<Credentials>> {
    Ok(Json(session.rotate(nick, rotation.unless_live).await?))
}

pub(super) async fn delete(Auth(session): Auth, Path(nick): Path<Nick>) -> ApiResult<StatusCode> {
    session.delete_agent(nick).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn patch(
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    Body(patch): Body<AgentPatch>,
) -> ApiResult<StatusCode> {
    session.patch_agent(nick, patch).await?;
    Ok(StatusCode::NO_CONTENT)
}

pub(super) async fn set_state(
    Auth(session): Auth,
    Body(activity): Body<Activity>,
) -> ApiResult<StatusCode> {
    session.set_activity(activity).await?;
    Ok(StatusCode::NO_CONTENT)
}
