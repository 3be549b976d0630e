use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::Deserialize;
use wardroom_ircd::Refusal;
use wardroom_proto::api::Inbox;
use wardroom_proto::{MsgId, Receipt, Seq};

use crate::Bridge;
use crate::error::{ApiError, ApiResult};
use crate::extract::{Auth, Body, Path, Query};

/// Well inside the 120 s for which a request keeps an account online.
const MAX_WAIT_SECONDS: u64 = 60;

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
    if wait > MAX_WAIT_SECONDS {
        return Err(ApiError::invalid(format!("`wait` is at most {MAX_WAIT_SECONDS} seconds")));
    }
    let reading = session.inbox(after, Duration::from_secs(wait));
    let messages = bridge.shutdown.run_until_cancelled(reading).await;
    Ok(Json(Inbox { messages: messages.ok_or(Refusal::ShuttingDown)?? }))
}

pub(super) async fn set_receipt(
    Auth(session): Auth,
    Path(msgid): Path<MsgId>,
    Body(receipt): Body<Receipt>,
) -> ApiResult<NoContent> {
    session.set_receipt(msgid, receipt).await?;
    Ok(NoContent)
}
