//! The model gateway.

use axum::Json;
use axum::extract::State;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use wardroom_llm::{Backend, Model, Prompt, Provider};
use wardroom_proto::llm::ListedBackend;

use crate::Bridge;
use crate::error::{ApiError, ApiResult};
use crate::extract::{Auth, Body, Path};
use crate::respond::Created;

/// A backend that may be sent back as it was listed.
#[derive(Deserialize, JsonSchema)]
#[serde(try_from = "Map<String, Value>")]
#[schemars(with = "Backend")]
pub(super) struct Given(Backend);

impl TryFrom<Map<String, Value>> for Given {
    type Error = serde_json::Error;

    fn try_from(mut fields: Map<String, Value>) -> serde_json::Result<Self> {
        fields.retain(|key, _| !matches!(&**key, "source" | "trusted"));
        Backend::deserialize(fields).map(Self)
    }
}

pub(super) async fn list(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
) -> ApiResult<Json<Vec<ListedBackend>>> {
    Ok(Json(bridge.bots.backends().list(&session).await?))
}

pub(super) async fn add(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Body(Given(backend)): Body<Given>,
) -> ApiResult<Created<Json<ListedBackend>>> {
    Ok(Created(Json(bridge.bots.backends().put(&session, None, backend).await?)))
}

pub(super) async fn replace(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(name): Path<String>,
    Body(Given(backend)): Body<Given>,
) -> ApiResult<Json<ListedBackend>> {
    Ok(Json(bridge.bots.backends().put(&session, Some(&name), backend).await?))
}

pub(super) async fn delete(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(name): Path<String>,
) -> ApiResult<NoContent> {
    bridge.bots.backends().delete(&session, &name).await?;
    Ok(NoContent)
}

pub(super) async fn models(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(name): Path<String>,
) -> ApiResult<Json<Vec<Model>>> {
    Ok(Json(bridge.bots.backends().models(&session, &name).await?))
}

pub(super) async fn discover(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Body(Given(backend)): Body<Given>,
) -> ApiResult<Json<Vec<Model>>> {
    Ok(Json(bridge.bots.backends().discover(&session, backend).await?))
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Known {
    name: Provider,
    #[serde(skip_serializing_if = "str::is_empty")]
    base_url: &'static str,
    /// Whether it has an API of its own, and not OpenAI's.
    native: bool,
}

pub(super) async fn known(Auth(session): Auth) -> ApiResult<Json<Vec<Known>>> {
    session.authority().may_use_bots()?;
    Ok(Json(
        Provider::ALL
            .iter()
            .map(|&name| Known { name, base_url: name.default_url(), native: name.is_native() })
            .collect(),
    ))
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct Asked {
    /// The default one if not given.
    #[serde(default)]
    backend: String,
    #[serde(default)]
    system: String,
    prompt: String,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Completion {
    text: String,
}

pub(super) async fn complete(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Body(asked): Body<Asked>,
) -> ApiResult<Json<Completion>> {
    if asked.prompt.trim().is_empty() {
        return Err(ApiError::invalid("`prompt` is empty"));
    }
    let prompt = Prompt { system: &asked.system, user: &asked.prompt };
    Ok(Json(Completion {
        text: bridge.bots.backends().complete(&session, &asked.backend, &prompt).await?,
    }))
}
