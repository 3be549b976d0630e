use wardroom_proto::approval::*;
use wardroom_service::Refusal;

use crate::caller::Caller;
use crate::table::Table;

pub(super) fn routes(table: &mut Table) {
    table.on(async |Caller { session, .. }, ListApprovals {}| {
        Ok(Approvals { approvals: session.approvals().await? })
    });
    table.on(async |Caller { session, .. }, AskApproval { key, body }| {
        Ok(session.ask_approval(body, key.as_deref()).await?)
    });
    table.on(async |Caller { session, .. }, AnswerApproval { id, body }| {
        Ok(session.answer_approval(parse_id(&id)?, body).await?)
    });
    table.on(async |Caller { session, .. }, WithdrawApproval { id }| {
        Ok(session.withdraw_approval(parse_id(&id)?).await?)
    });
}

fn parse_id(text: &str) -> Result<ApprovalId, Refusal> {
    text.parse().or(Err(Refusal::NoSuchApproval))
}
