use axum::Json;
use axum::extract::State;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::Deserialize;
use wardroom_proto::people::{Admins, LoggedIn, NameAndPassword, NewPassword, PasswordSet};
use wardroom_proto::{Nick, Secret};

use crate::Bridge;
use crate::error::ApiResult;
use crate::extract::{Auth, Body, ClientIp, Path};
use crate::respond::Created;

pub(super) async fn log_in(
    State(bridge): State<Bridge>,
    ClientIp(ip): ClientIp,
    Body(given): Body<NameAndPassword>,
) -> ApiResult<Json<LoggedIn>> {
    Ok(Json(bridge.service.log_in(given, ip).await?))
}

pub(super) async fn log_out(Auth(session): Auth) -> ApiResult<NoContent> {
    session.log_out().await?;
    Ok(NoContent)
}

pub(super) async fn admins(Auth(session): Auth) -> ApiResult<Json<Admins>> {
    Ok(Json(Admins { admins: session.admins().await? }))
}

pub(super) async fn add_admin(
    Auth(session): Auth,
    Body(admin): Body<NameAndPassword>,
) -> ApiResult<Created<()>> {
    Ok(Created(session.add_admin(admin).await?))
}

pub(super) async fn remove_admin(
    Auth(session): Auth,
    Path(nick): Path<Nick>,
) -> ApiResult<NoContent> {
    session.remove_admin(nick).await?;
    Ok(NoContent)
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct Password {
    password: Secret,
}

pub(super) async fn set_admin_password(
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    Body(new): Body<Password>,
) -> ApiResult<NoContent> {
    session.set_admin_password(nick, new.password).await?;
    Ok(NoContent)
}

pub(super) async fn set_password(
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    Body(new): Body<NewPassword>,
) -> ApiResult<Json<PasswordSet>> {
    Ok(Json(session.set_password(nick, new).await?))
}
