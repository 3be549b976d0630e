use axum::Json;
use serde::Deserialize;
use wardroom_ircd::Refusal;
use wardroom_proto::api::{MessageDetail, Messages, Post, Target};
use wardroom_proto::{ChannelName, Message, Nick, Seq};
use wardroom_service::Page;

use crate::error::{ApiError, ApiResult};
use crate::extract::{Auth, Body, IdempotencyKey, Path, Query};

const DEFAULT_PAGE: u32 = 200;
const MAX_PAGE: u32 = 1000;

pub(super) async fn post(
    Auth(session): Auth,
    Path(channel): Path<ChannelName>,
    IdempotencyKey(key): IdempotencyKey,
    Body(post): Body<Post>,
) -> ApiResult<Json<Message>> {
    Ok(Json(session.post(Target::Channel(channel), post, key.as_deref()).await?))
}

pub(super) async fn post_direct(
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    IdempotencyKey(key): IdempotencyKey,
    Body(post): Body<Post>,
) -> ApiResult<Json<Message>> {
    Ok(Json(session.post(Target::Nick(nick), post, key.as_deref()).await?))
}

#[derive(Deserialize)]
pub(super) struct PageQuery {
    after: Option<Seq>,
    before: Option<Seq>,
    limit: Option<u32>,
}

pub(super) async fn history(
    Auth(session): Auth,
    Path(channel): Path<ChannelName>,
    Query(PageQuery { after, before, limit }): Query<PageQuery>,
) -> ApiResult<Json<Messages>> {
    // A larger page is cut, not refused: a reader pages on until it gets an empty one.
    let limit = limit.unwrap_or(DEFAULT_PAGE).min(MAX_PAGE);
    if limit == 0 {
        return Err(ApiError::invalid(format!("`limit` is 1 to {MAX_PAGE}")));
    }
    let messages = session.history(channel, Page::by_seq(after, before, limit)).await?;
    Ok(Json(Messages { messages }))
}

pub(super) async fn get(
    Auth(session): Auth,
    Path(msgid): Path<String>,
) -> ApiResult<Json<MessageDetail>> {
    Ok(Json(session.message(msgid.parse().or(Err(Refusal::NoSuchMessage))?).await?))
}
