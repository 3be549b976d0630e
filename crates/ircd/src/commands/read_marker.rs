//! MARKREAD.

use wardroom_engine::ops::reading;
use wardroom_proto::irc::Line;
use wardroom_proto::{ChannelName, Timestamp};

use super::message::parse_target;
use super::{Client, CommandResult};
use crate::caps::Cap;
use crate::context::Context;
use crate::numeric::CommandError;

pub(super) fn markread(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let fail = |code, why| CommandError::standard("MARKREAD", code, &[], why);
    let target = line.param(0).ok_or_else(|| fail("NEED_MORE_PARAMS", "Give a target"))?;
    parse_target(target).map_err(|_| fail("INVALID_PARAMS", "That is no channel or nick"))?;
    let time = line.param(1).map(|text| {
        let time = text.strip_prefix("timestamp=").and_then(|time| time.parse::<Timestamp>().ok());
        time.ok_or_else(|| fail("INVALID_PARAMS", "Give timestamp=…"))
    });
    let mark = |time| reading::mark_read_as(&mut cx.step(), client.user, target, time);
    let has_moved = time.transpose()?.is_some_and(mark);
    if !has_moved {
        cx.send(client.conn, cx.read_marker_line(client.user, target));
    }
    Ok(())
}

/// Sends the markers that no JOIN has brought: of direct messages, and of other channels.
pub(super) fn send_other_markers(cx: &mut Context, Client { conn, user }: Client) {
    if !cx.irc.caps_of(conn).has(Cap::ReadMarker) {
        return;
    }
    let is_joined = |target: &str| {
        ChannelName::from_irc(target).is_some_and(|name| cx.engine.membership(user, &name).is_ok())
    };
    let targets = reading::markers_of(cx.engine, user).keys().filter(|target| !is_joined(target));
    let lines: Vec<_> = targets.map(|target| cx.read_marker_line(user, target)).collect();
    cx.send_all(conn, &lines);
}
