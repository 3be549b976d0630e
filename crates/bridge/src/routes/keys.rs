use wardroom_proto::key::*;
use wardroom_service::{Refusal, new_token, ops};

use crate::table::Table;

pub(super) fn routes(table: &mut Table) {
    table.operation(|step, who, ListKeys {}| ops::keys::list(step, who));
    table.operation(|step, who, CreateKey { body }| {
        let (token, hash) = new_token()?;
        let key = ops::keys::create(step, who, body, hash)?;
        Ok(Key { token: Some(token), ..key })
    });
    table.operation(|step, who, RotateKey { id }| {
        who.may_administer()?;
        let (token, hash) = new_token()?;
        let key = ops::keys::rotate(step, who, parse_id(&id)?, hash)?;
        Ok(Key { token: Some(token), ..key })
    });
    table.operation(|step, who, RevokeKey { id }| {
        who.may_administer()?;
        ops::keys::revoke(step, who, parse_id(&id)?)
    });
}

fn parse_id(text: &str) -> Result<KeyRef, Refusal> {
    text.parse().or(Err(Refusal::NoSuch("key")))
}
