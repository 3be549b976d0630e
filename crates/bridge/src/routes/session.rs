//! Logging in with a cookie.

use axum::Json;
use axum::extract::State;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::Serialize;
use wardroom_proto::Secret;
use wardroom_proto::api::Agent;
use wardroom_proto::people::NameAndPassword;
use wardroom_service::{Refusal, Session};

use crate::Bridge;
use crate::browser::{Browser, SetCookie};
use crate::error::ApiResult;
use crate::extract::{Body, ClientIp};

#[derive(Serialize, JsonSchema)]
pub(super) struct Visitor {
    /// `null` unless the browser is logged in.
    account: Option<Agent>,
}

async fn session(bridge: &Bridge, token: Option<&Secret>) -> ApiResult<Option<Session>> {
    let Some(token) = token else { return Ok(None) };
    match bridge.service.authenticate(token).await {
        Err(Refusal::Unauthenticated) => Ok(None),
        other => Ok(Some(other?)),
    }
}

async fn visitor(bridge: &Bridge, token: Option<&Secret>) -> ApiResult<Json<Visitor>> {
    let account = match session(bridge, token).await? {
        Some(session) => Some(session.agent(None).await?),
        None => None,
    };
    Ok(Json(Visitor { account }))
}

pub(super) async fn get(
    State(bridge): State<Bridge>,
    browser: Browser,
) -> ApiResult<Json<Visitor>> {
    visitor(&bridge, browser.token.as_ref()).await
}

pub(super) async fn begin(
    State(bridge): State<Bridge>,
    browser: Browser,
    ClientIp(ip): ClientIp,
    Body(given): Body<NameAndPassword>,
) -> ApiResult<(SetCookie, Json<Visitor>)> {
    let login = bridge.service.log_in(given, ip).await?;
    Ok((
        browser.remember(&login.token, login.expires_at),
        visitor(&bridge, Some(&login.token)).await?,
    ))
}

pub(super) async fn end(
    State(bridge): State<Bridge>,
    browser: Browser,
) -> ApiResult<(SetCookie, NoContent)> {
    if let Some(session) = session(&bridge, browser.token.as_ref()).await? {
        session.log_out().await?;
    }
    Ok((browser.forget(), NoContent))
}
