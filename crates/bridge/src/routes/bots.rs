use axum::body::{Body, Bytes};
use axum::http::HeaderMap;
use axum::http::request::Parts;
use wardroom_bots::GithubDelivery;
use wardroom_proto::bot::*;
use wardroom_proto::webhook::*;
use wardroom_service::Refusal;

use crate::caller::{Access, Caller, Identify};
use crate::error::ApiResult;
use crate::request::read_body;
use crate::table::Table;
use crate::{Bridge, markdown};

pub(super) fn routes(table: &mut Table) {
    table.on(async |Caller { bridge, session }, ListBots {}| {
        Ok(Bots { bots: bridge.bots.list(&session).await? })
    });
    table.on(async |Caller { bridge, session }, GetBot { name }| {
        let found = bridge.bots.list(&session).await?.into_iter().find(|bot| bot.name == name);
        Ok(found.ok_or(Refusal::NoSuch("bot"))?)
    });
    table.on(async |Caller { bridge, session }, PatchBot { name, body }| {
        Ok(bridge.bots.patch(session, name.as_str(), body).await?)
    });
    table.on(async |Caller { bridge, session }, SummarizeChannel { channel, body }| {
        let summary = bridge.bots.summarize(&session, channel, body).await?;
        let html = summary.backend.as_ref().and_then(|_| markdown::render(&summary.text));
        Ok(ShownSummary { summary, html })
    });
    table.on(async |Caller { bridge, session }, AnnounceEvent { key, body }| {
        Ok(bridge.bots.announce(&session, body, key.as_deref()).await?)
    });
    table.on(async |Github { bridge, headers, body }, AnnounceGithubEvent {}| {
        let header = |name| headers.get(name).and_then(|value| value.to_str().ok());
        let delivery = GithubDelivery {
            event: header("x-github-event").unwrap_or_default(),
            signature: header("x-hub-signature-256").unwrap_or_default(),
            id: header("x-github-delivery"),
            body: &body,
        };
        bridge.bots.announce_github(delivery).await?;
        Ok(())
    });
    table.on(async |Caller { bridge, session }, ListWebhooks {}| {
        Ok(Webhooks { webhooks: bridge.bots.webhooks(&session).await? })
    });
    table.on(async |Caller { bridge, session }, AddWebhook { body }| {
        Ok(bridge.bots.add_webhook(&session, body).await?)
    });
    table.on(async |Caller { bridge, session }, DeleteWebhook { id }| {
        Ok(bridge.bots.delete_webhook(&session, &id).await?)
    });
}

/// GitHub shows no token. It signs the body, which is therefore kept as it came.
struct Github {
    bridge: Bridge,
    headers: HeaderMap,
    body: Bytes,
}

impl Identify for Github {
    const ACCESS: Access = Access::Open;

    async fn identify(bridge: Bridge, head: &Parts, body: &mut Body) -> ApiResult<Self> {
        let body = read_body(std::mem::take(body)).await?;
        Ok(Self { bridge, headers: head.headers.clone(), body })
    }
}
