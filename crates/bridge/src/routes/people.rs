use axum::http::StatusCode;
use serde::Deserialize;
use wardroom_proto::{Nick, Secret};

use crate::error::ApiResult;
use crate::extract::{Auth, Body, Path};

#[derive(Deserialize)]
pub(super) struct NewAdmin {
    username: Nick,
    password: Secret,
}

pub(super) async fn add_admin(
    Auth(session): Auth,
    Body(admin): Body<NewAdmin>,
) -> ApiResult<StatusCode> {
    session.add_admin(admin.username, admin.password).await?;
    Ok(StatusCode::CREATED)
}

#[derive(Deserialize)]
pub(super) struct NewPassword {
    password: Option<Secret>,
}

#[derive(serde::Serialize)]
pub(super) struct PasswordSet {
    nick: Nick,
    /// Only one that was generated.
    #[serde(skip_serializing_if = "Option::is_none")]
    password: Option<Secret>,
}

pub(super) async fn set_password(
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    Body(new): Body<NewPassword>,
) -> ApiResult<axum::Json<PasswordSet>> {
    let password = session.set_password(nick.clone(), new.password).await?;
    Ok(axum::Json(PasswordSet { nick, password }))
}
