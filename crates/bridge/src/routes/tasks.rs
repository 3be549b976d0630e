use wardroom_proto::task::*;
use wardroom_service::Refusal;

use super::{MAX_PAGE, long_poll, page_size};
use crate::caller::Caller;
use crate::table::Table;

pub(super) fn routes(table: &mut Table) {
    table.on(async |Caller { session, .. }, ListTasks { query }| {
        let limit = page_size(query.limit, MAX_PAGE)?;
        Ok(Tasks { tasks: session.tasks(query, limit).await? })
    });
    table.on(async |Caller { session, .. }, CreateTask { body }| {
        Ok(session.create_tasks(vec![body]).await?.pop().ok_or(Refusal::NoSuch("task"))?)
    });
    table.on(async |Caller { session, .. }, ImportTasks { body }| {
        Ok(Tasks { tasks: session.create_tasks(body.tasks).await? })
    });
    table.on(async |Caller { bridge, session }, ClaimNextTask { body }| {
        long_poll(&bridge, body.wait, |wait| session.claim_next(body.channel, wait)).await
    });
    table.on(async |Caller { session, .. }, GetTask { id }| Ok(session.task(id).await?));
    table.on(async |Caller { session, .. }, PatchTask { id, body }| {
        Ok(session.patch_task(id, body).await?)
    });
    table.on(async |Caller { session, .. }, ClaimTask { id }| Ok(session.claim_task(id).await?));
    table.on(async |Caller { session, .. }, EndWork { id, outcome, body }| {
        Ok(session.end_work(id, outcome, body.note).await?)
    });
}
