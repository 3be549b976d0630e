use wardroom_proto::key::*;
use wardroom_service::{Refusal, new_token, ops};

use crate::caller::Caller;
use crate::table::Table;

pub(super) fn routes(table: &mut Table) {
    table.on(async |Caller { session, .. }, ListKeys {}| {
        Ok(session.perform(|step, who| ops::keys::list(step, who)).await?)
    });
    table.on(async |Caller { session, .. }, CreateKey { body }| {
        let (token, hash) = new_token()?;
        let key =
            session.perform(move |step, who| ops::keys::create(step, who, body, hash)).await?;
        Ok(Key { token: Some(token), ..key })
    });
    table.on(async |Caller { session, .. }, RotateKey { id }| {
        session.authority().may_administer()?;
        let (token, hash) = new_token()?;
        let key = session
            .perform(move |step, who| ops::keys::rotate(step, who, parse_id(&id)?, hash))
            .await?;
        Ok(Key { token: Some(token), ..key })
    });
    table.on(async |Caller { session, .. }, RevokeKey { id }| {
        session.authority().may_administer()?;
        Ok(session.perform(move |step, who| ops::keys::revoke(step, who, parse_id(&id)?)).await?)
    });
}

fn parse_id(text: &str) -> Result<KeyRef, Refusal> {
    text.parse().or(Err(Refusal::NoSuch("key")))
}
