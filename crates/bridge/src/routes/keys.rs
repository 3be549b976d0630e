use wardroom_proto::key::*;
use wardroom_service::Refusal;

use crate::caller::Caller;
use crate::table::Table;

pub(super) fn routes(table: &mut Table) {
    table.on(async |Caller { session, .. }, ListKeys {}| Ok(session.keys().await?));
    table.on(async |Caller { session, .. }, CreateKey { body }| {
        Ok(session.create_key(body).await?)
    });
    table.on(async |Caller { session, .. }, RotateKey { id }| {
        session.authority().may_administer()?;
        Ok(session.rotate_key(parse_id(&id)?).await?)
    });
    table.on(async |Caller { session, .. }, RevokeKey { id }| {
        session.authority().may_administer()?;
        Ok(session.revoke_key(parse_id(&id)?).await?)
    });
}

fn parse_id(text: &str) -> Result<KeyRef, Refusal> {
    text.parse().or(Err(Refusal::NoSuch("key")))
}
