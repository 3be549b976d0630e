use axum::Json;
use axum::response::NoContent;
use wardroom_proto::key::{Key, KeyRef, NewKey};
use wardroom_service::Refusal;

use crate::error::ApiResult;
use crate::extract::{Auth, Body, Path};
use crate::respond::Created;

fn parse_id(text: &str) -> Result<KeyRef, Refusal> {
    text.parse().or(Err(Refusal::NoSuch("key")))
}

pub(super) async fn list(Auth(session): Auth) -> ApiResult<Json<Vec<Key>>> {
    Ok(Json(session.keys().await?))
}

pub(super) async fn create(
    Auth(session): Auth,
    Body(new): Body<NewKey>,
) -> ApiResult<Created<Json<Key>>> {
    Ok(Created(Json(session.create_key(new).await?)))
}

pub(super) async fn rotate(Auth(session): Auth, Path(id): Path<String>) -> ApiResult<Json<Key>> {
    session.authority().may_administer()?;
    Ok(Json(session.rotate_key(parse_id(&id)?).await?))
}

pub(super) async fn revoke(Auth(session): Auth, Path(id): Path<String>) -> ApiResult<NoContent> {
    session.authority().may_administer()?;
    session.revoke_key(parse_id(&id)?).await?;
    Ok(NoContent)
}
