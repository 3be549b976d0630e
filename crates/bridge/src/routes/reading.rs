use wardroom_proto::reading::*;

use crate::caller::Caller;
use crate::table::Table;

pub(super) fn routes(table: &mut Table) {
    table.on(async |Caller { session, .. }, CountUnread { query }| {
        Ok(session.unread(query.through).await?)
    });
    table.on(async |Caller { session, .. }, MarkRead { body }| Ok(session.mark_read(body).await?));
    table.on(async |Caller { session, .. }, GetPulse {}| Ok(session.pulse().await?));
}
