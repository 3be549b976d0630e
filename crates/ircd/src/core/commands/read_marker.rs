//! MARKREAD.

use wardroom_proto::Timestamp;
use wardroom_proto::irc::Line;

use super::message::parse_target;
use super::{Client, Outcome};
use crate::core::Core;
use crate::core::numeric::Failure;

pub(super) fn markread(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let fail = |code, why| Failure::standard("MARKREAD", code, &[], why);
    let target = line.param(0).ok_or_else(|| fail("NEED_MORE_PARAMS", "Give a target"))?;
    parse_target(target).map_err(|_| fail("INVALID_PARAMS", "That is no channel or nick"))?;
    let time = line.param(1).map(|text| {
        let time = text.strip_prefix("timestamp=").and_then(|time| time.parse::<Timestamp>().ok());
        time.ok_or_else(|| fail("INVALID_PARAMS", "Give timestamp=…"))
    });
    let has_moved =
        time.transpose()?.is_some_and(|time| match core.state.users[client.user].account_id() {
            Some(account) => core.mark_read(account, target, time),
            None => core.mark_read_as_guest(client.user, target, time),
        });
    if !has_moved {
        core.send(client.conn, core.read_marker_line(client.user, target));
    }
    Ok(())
}
