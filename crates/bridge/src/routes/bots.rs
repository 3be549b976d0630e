use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::Serialize;
use wardroom_bots::GithubDelivery;
use wardroom_proto::bot::{BotPatch, BotStatus, Bots, OutsideEvent, Summary, SummaryRequest};
use wardroom_proto::webhook::{Destination, Webhook, Webhooks};
use wardroom_proto::{ChannelName, Message, Nick};
use wardroom_service::Refusal;

use crate::error::ApiResult;
use crate::extract::{Auth, Body, IdempotencyKey, Path, RawBody};
use crate::respond::Created;
use crate::{Bridge, markdown};

pub(super) async fn list(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
) -> ApiResult<Json<Bots>> {
    Ok(Json(Bots { bots: bridge.bots.list(&session).await? }))
}

pub(super) async fn get(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(name): Path<Nick>,
) -> ApiResult<Json<BotStatus>> {
    let found = bridge.bots.list(&session).await?.into_iter().find(|bot| bot.name == name);
    Ok(Json(found.ok_or(Refusal::NoSuch("bot"))?))
}

pub(super) async fn patch(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(name): Path<Nick>,
    Body(patch): Body<BotPatch>,
) -> ApiResult<Json<BotStatus>> {
    Ok(Json(bridge.bots.patch(session, name.as_str(), patch).await?))
}

#[derive(Serialize, JsonSchema)]
pub(super) struct ShownSummary {
    #[serde(flatten)]
    summary: Summary,
    /// A model's summary, as safe HTML.
    #[serde(skip_serializing_if = "Option::is_none")]
    html: Option<String>,
}

pub(super) async fn summarize(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(channel): Path<ChannelName>,
    Body(request): Body<SummaryRequest>,
) -> ApiResult<Json<ShownSummary>> {
    let summary = bridge.bots.summarize(&session, channel, request).await?;
    let html = summary.backend.as_ref().and_then(|_| markdown::render(&summary.text));
    Ok(Json(ShownSummary { summary, html }))
}

pub(super) async fn event(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    IdempotencyKey(key): IdempotencyKey,
    Body(event): Body<OutsideEvent>,
) -> ApiResult<Json<Message>> {
    Ok(Json(bridge.bots.announce(&session, event, key.as_deref()).await?))
}

/// The answer shows in the repository's settings, so it holds nothing.
pub(super) async fn github(
    State(bridge): State<Bridge>,
    headers: HeaderMap,
    RawBody(body): RawBody,
) -> ApiResult<NoContent> {
    let header = |name| headers.get(name).and_then(|value| value.to_str().ok());
    let [event, signature] =
        ["x-github-event", "x-hub-signature-256"].map(|name| header(name).unwrap_or_default());
    bridge
        .bots
        .announce_github(GithubDelivery {
            event,
            signature,
            id: header("x-github-delivery"),
            body: &body,
        })
        .await?;
    Ok(NoContent)
}

pub(super) async fn webhooks(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
) -> ApiResult<Json<Webhooks>> {
    Ok(Json(Webhooks { webhooks: bridge.bots.webhooks(&session).await? }))
}

pub(super) async fn add_webhook(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Body(destination): Body<Destination>,
) -> ApiResult<Created<Json<Webhook>>> {
    Ok(Created(Json(bridge.bots.add_webhook(&session, destination).await?)))
}

pub(super) async fn delete_webhook(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(id): Path<String>,
) -> ApiResult<NoContent> {
    bridge.bots.delete_webhook(&session, &id).await?;
    Ok(NoContent)
}
