use axum::Json;
use axum::extract::State;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::Deserialize;
use wardroom_proto::api::Inbox;
use wardroom_proto::talk::TurnEnd;
use wardroom_proto::{MsgId, Receipt, Seq};

use super::long_poll;
use crate::Bridge;
use crate::error::ApiResult;
use crate::extract::{Auth, Body, Path, Query};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct InboxQuery {
    after: Seq,
    wait: u64,
}

pub(super) async fn read(
    State(bridge): State<Bridge>,
    Auth(mut session): Auth,
    Query(InboxQuery { after, wait }): Query<InboxQuery>,
) -> ApiResult<Json<Inbox>> {
    let messages = long_poll(&bridge, wait, |wait| session.inbox(after, wait)).await?;
    Ok(Json(Inbox { messages }))
}

pub(super) async fn set_receipt(
    Auth(session): Auth,
    Path(msgid): Path<MsgId>,
    Body(receipt): Body<Receipt>,
) -> ApiResult<NoContent> {
    session.set_receipt(msgid, receipt).await?;
    Ok(NoContent)
}

pub(super) async fn end_turn(
    Auth(session): Auth,
    Path(msgid): Path<MsgId>,
    Body(end): Body<TurnEnd>,
) -> ApiResult<NoContent> {
    session.end_turn(msgid, end.answer).await?;
    Ok(NoContent)
}
