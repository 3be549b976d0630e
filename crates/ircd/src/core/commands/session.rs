//! PING, QUIT and changing one's nick.

use wardroom_proto::EventKind;
use wardroom_proto::irc::{Line, LineBuilder};

use super::registration::parse_new_nick;
use super::{Client, Outcome};
use crate::core::fanout::{Audience, Notice};
use crate::core::numeric::{Failure, Numeric};
use crate::core::{ConnId, Core, Refusal};

pub(super) fn ping(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    let token = line.param(0).ok_or_else(|| Failure::new(Numeric::NoOrigin, "No token given"))?;
    let server = &core.settings.server_name;
    core.send(conn, LineBuilder::new(server, "PONG").param(server).text(token));
    Ok(())
}

/// Any input counts as a sign of life, so there is nothing more to do.
pub(super) fn pong(_: &mut Core, _: ConnId, _: &Line) -> Outcome {
    Ok(())
}

pub(super) fn quit(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    // The prefix keeps a client from faking the server's own reasons.
    let reason = line.param(0).map_or("Quit".into(), |words| format!("Quit: {words}"));
    core.disconnect(conn, &reason);
    Ok(())
}

pub(super) fn nick(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let (new_nick, user) = (parse_new_nick(line)?, &core.state.users[client.user]);
    if new_nick.as_str() == user.nick.as_str() {
        return Ok(());
    }
    if user.account.is_some() {
        return Err(Refusal::Forbidden("your nick is your account's name").into());
    }
    if new_nick != user.nick && core.state.nick_is_taken(&new_nick) {
        return Err(Refusal::NickTaken(new_nick).into());
    }
    let lines = [LineBuilder::new(&user.source(), "NICK").param(&new_nick).end()];
    let event = EventKind::Nick { new_nick: new_nick.clone() };
    let msgid = core.log_in_each_channel(client.user, &event);
    let undo = core.state.set_nick(client.user, new_nick);
    core.ledger.on_failure(undo);
    let notice = Notice { msgid, ..Notice::unlogged(core.now.wall, &lines) };
    core.fan_out(Audience::around(&core.state, client.user), None, &notice);
    Ok(())
}
