use axum::Json;
use axum::extract::State;
use schemars::JsonSchema;
use serde::Deserialize;
use wardroom_proto::api::{MessageDetail, Messages, Post, Search, Target};
use wardroom_proto::envelope::NewEnvelope;
use wardroom_proto::talk::{Filter, Patience};
use wardroom_proto::{ChannelName, Message, MsgId, Nick, Seq};
use wardroom_service::{Bound, Page, Refusal};

use super::{long_poll, page_size};
use crate::Bridge;
use crate::error::{ApiError, ApiResult};
use crate::extract::{Auth, Body, IdempotencyKey, Path, Query};
use crate::presentation::{Extras, ShownPage};

const DEFAULT_MATCHES: u32 = 50;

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

#[derive(Deserialize, JsonSchema)]
pub(super) struct PageQuery {
    after: Option<Seq>,
    before: Option<Seq>,
    /// Only later than this time. As with scuttlebot, one that cannot be read is ignored.
    since: Option<String>,
    limit: Option<u32>,
}

impl PageQuery {
    fn page(self, bridge: &Bridge) -> ApiResult<Page> {
        let mut page = Page::by_seq(
            self.after,
            self.before,
            page_size(self.limit, bridge.settings.default_page)?,
        );
        if let Some(since) = self.since.and_then(|time| time.parse().ok()) {
            if page.after.replace(Bound::Time(since)).is_some() {
                return Err(ApiError::invalid("give `after` or `since`, not both"));
            }
            page.from_start = true;
        }
        Ok(page)
    }
}

pub(super) async fn history(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(channel): Path<ChannelName>,
    Query(query): Query<PageQuery>,
    Query(filter): Query<Filter>,
    Query(extras): Query<Extras>,
) -> ApiResult<Json<ShownPage>> {
    extras.show(&session, session.history(channel, query.page(&bridge)?, &filter).await?).await
}

pub(super) async fn direct_history(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    Query(query): Query<PageQuery>,
    Query(extras): Query<Extras>,
) -> ApiResult<Json<ShownPage>> {
    extras.show(&session, session.direct_history(&nick, query.page(&bridge)?).await?).await
}

pub(super) async fn timeline(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    Query(query): Query<PageQuery>,
    Query(extras): Query<Extras>,
) -> ApiResult<Json<ShownPage>> {
    extras.show(&session, session.timeline(&nick, query.page(&bridge)?).await?).await
}

pub(super) async fn search(
    Auth(session): Auth,
    Query(search): Query<Search>,
) -> ApiResult<Json<Messages>> {
    let limit = page_size(search.limit, DEFAULT_MATCHES)?;
    Ok(Json(Messages { messages: session.search(search, limit).await? }))
}

pub(super) async fn get(
    Auth(session): Auth,
    Path(msgid): Path<String>,
) -> ApiResult<Json<MessageDetail>> {
    Ok(Json(session.message(msgid.parse().or(Err(Refusal::NoSuchMessage))?).await?))
}

pub(super) async fn post_envelope(
    Auth(session): Auth,
    Path(channel): Path<ChannelName>,
    IdempotencyKey(key): IdempotencyKey,
    Body(envelope): Body<NewEnvelope>,
) -> ApiResult<Json<Message>> {
    Ok(Json(session.post_envelope(channel, envelope, key.as_deref()).await?))
}

pub(super) async fn reply(
    Auth(session): Auth,
    Path(msgid): Path<MsgId>,
    IdempotencyKey(key): IdempotencyKey,
    Body(post): Body<Post>,
) -> ApiResult<Json<Message>> {
    Ok(Json(session.reply(msgid, post, key.as_deref()).await?))
}

pub(super) async fn thread(
    Auth(session): Auth,
    Path(msgid): Path<MsgId>,
    Query(extras): Query<Extras>,
) -> ApiResult<Json<ShownPage>> {
    extras.show(&session, session.thread(msgid).await?).await
}

pub(super) async fn answer(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(msgid): Path<MsgId>,
    Body(Patience { wait }): Body<Patience>,
) -> ApiResult<Json<Messages>> {
    Ok(Json(Messages {
        messages: long_poll(&bridge, wait, |wait| session.answer(msgid, wait)).await?,
    }))
}
