use axum::Json;
use axum::extract::State;
use wardroom_proto::task::{
    NewTask, NextTask, Outcome, Plan, Report, Task, TaskId, TaskPatch, TaskQuery, Tasks,
};
use wardroom_service::Refusal;

use super::{MAX_PAGE, long_poll, page_size};
use crate::Bridge;
use crate::error::ApiResult;
use crate::extract::{Auth, Body, Path, Query};
use crate::respond::Created;

pub(super) async fn list(
    Auth(session): Auth,
    Query(query): Query<TaskQuery>,
) -> ApiResult<Json<Tasks>> {
    let limit = page_size(query.limit, MAX_PAGE)?;
    Ok(Json(Tasks { tasks: session.tasks(query, limit).await? }))
}

pub(super) async fn create(
    Auth(session): Auth,
    Body(new): Body<NewTask>,
) -> ApiResult<Created<Json<Task>>> {
    let task = session.create_tasks(vec![new]).await?.pop();
    Ok(Created(Json(task.ok_or(Refusal::NoSuch("task"))?)))
}

pub(super) async fn import(
    Auth(session): Auth,
    Body(plan): Body<Plan>,
) -> ApiResult<Created<Json<Tasks>>> {
    Ok(Created(Json(Tasks { tasks: session.create_tasks(plan.tasks).await? })))
}

pub(super) async fn get(Auth(session): Auth, Path(id): Path<TaskId>) -> ApiResult<Json<Task>> {
    Ok(Json(session.task(id).await?))
}

pub(super) async fn patch(
    Auth(session): Auth,
    Path(id): Path<TaskId>,
    Body(patch): Body<TaskPatch>,
) -> ApiResult<Json<Task>> {
    Ok(Json(session.patch_task(id, patch).await?))
}

pub(super) async fn claim(Auth(session): Auth, Path(id): Path<TaskId>) -> ApiResult<Json<Task>> {
    Ok(Json(session.claim_task(id).await?))
}

pub(super) async fn claim_next(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Body(NextTask { channel, wait }): Body<NextTask>,
) -> ApiResult<Json<Option<Task>>> {
    Ok(Json(long_poll(&bridge, wait, |wait| session.claim_next(channel, wait)).await?))
}

pub(super) async fn end_work(
    Auth(session): Auth,
    Path((id, outcome)): Path<(TaskId, Outcome)>,
    Body(report): Body<Report>,
) -> ApiResult<Json<Task>> {
    Ok(Json(session.end_work(id, outcome, report.note).await?))
}
