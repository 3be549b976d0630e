use axum::Json;
use axum::response::NoContent;
use wardroom_proto::Message;
use wardroom_proto::approval::{Answer, ApprovalId, Approvals, Request};
use wardroom_service::Refusal;

use crate::error::ApiResult;
use crate::extract::{Auth, Body, IdempotencyKey, Path};

fn parse_id(text: &str) -> Result<ApprovalId, Refusal> {
    text.parse().or(Err(Refusal::NoSuchApproval))
}

pub(super) async fn list(Auth(session): Auth) -> ApiResult<Json<Approvals>> {
    Ok(Json(Approvals { approvals: session.approvals().await? }))
}

pub(super) async fn ask(
    Auth(session): Auth,
    IdempotencyKey(key): IdempotencyKey,
    Body(request): Body<Request>,
) -> ApiResult<Json<Message>> {
    Ok(Json(session.ask_approval(request, key.as_deref()).await?))
}

pub(super) async fn answer(
    Auth(session): Auth,
    Path(id): Path<String>,
    Body(answer): Body<Answer>,
) -> ApiResult<Json<Message>> {
    Ok(Json(session.answer_approval(parse_id(&id)?, answer).await?))
}

pub(super) async fn withdraw(Auth(session): Auth, Path(id): Path<String>) -> ApiResult<NoContent> {
    session.withdraw_approval(parse_id(&id)?).await?;
    Ok(NoContent)
}
