use wardroom_proto::task::*;
use wardroom_service::{Refusal, ops};

use super::{MAX_PAGE, long_poll, page_size};
use crate::caller::Caller;
use crate::table::Table;

pub(super) fn routes(table: &mut Table) {
    table.on(async |Caller { session, .. }, ListTasks { query }| {
        let limit = page_size(query.limit, MAX_PAGE)?;
        Ok(Tasks { tasks: session.tasks(query, limit).await? })
    });
    table.on(async |Caller { session, .. }, CreateTask { body }| {
        let mut made = session.perform(|step, who| ops::tasks::create(step, who, &[body])).await?;
        Ok(made.pop().ok_or(Refusal::NoSuch("task"))?)
    });
    table.on(async |Caller { session, .. }, ImportTasks { body }| {
        let tasks =
            session.perform(move |step, who| ops::tasks::create(step, who, &body.tasks)).await?;
        Ok(Tasks { tasks })
    });
    table.on(async |Caller { bridge, session }, ClaimNextTask { body }| {
        long_poll(&bridge, body.wait, |wait| session.claim_next(body.channel, wait)).await
    });
    table.on(async |Caller { session, .. }, GetTask { id }| Ok(session.task(id).await?));
    table.on(async |Caller { session, .. }, PatchTask { id, body }| {
        Ok(session.perform(move |step, who| ops::tasks::patch(step, who, id, body)).await?)
    });
    table.on(async |Caller { session, .. }, ClaimTask { id }| {
        Ok(session.perform(move |step, who| ops::tasks::claim(step, who, id)).await?)
    });
    table.on(async |Caller { session, .. }, EndWork { id, outcome, body }| {
        Ok(session
            .perform(move |step, who| ops::tasks::end_work(step, who, id, outcome, body.note))
            .await?)
    });
}
