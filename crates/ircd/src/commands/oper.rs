//! OPER, KILL and WALLOPS. OPER also lets its user change a channel's modes, and changes no role.

use wardroom_engine::ops::presence;
use wardroom_proto::Secret;
use wardroom_proto::irc::{Line, LineBuilder};

use super::message::parse_nick;
use super::mode::announce_user_mode;
use super::{Client, CommandResult};
use crate::context::Context;
use crate::logins::LoginMethod;
use crate::numeric::{CommandError, Numeric};

pub(super) fn oper(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    cx.check_password(client.conn, LoginMethod::Oper, line.params[0], Secret::new(line.params[1]));
    Ok(())
}

pub(super) fn grant(cx: &mut Context, client: Client) {
    presence::set_oper(&mut cx.step(), client.user, true);
    cx.reply(client.conn, Numeric::YoureOper, &[], "You are now an IRC operator");
    announce_user_mode(cx, client, "+o");
}

fn require_oper(cx: &Context, client: Client) -> CommandResult {
    let user = &cx.engine.presence[client.user];
    let allowed = user.authority.may_operate(user.is_oper);
    allowed.map_err(|why| CommandError::new(Numeric::NoPrivileges, why.to_string()))
}

pub(super) fn kill(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    require_oper(cx, client)?;
    let target = parse_nick(line.params[0])?;
    let killer = cx.speaker(client);
    let notice = LineBuilder::new(&killer.source, "KILL").param(&target).text(line.params[1]);
    let victim = presence::kill(&mut cx.step(), &killer, target, line.params[1])?;
    cx.show_from(client.user, cx.audience_of([victim]), None, notice);
    Ok(())
}

pub(super) fn wallops(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    require_oper(cx, client)?;
    let listeners = cx.engine.presence.all().filter(|(_, user)| user.profile.wallops);
    let audience = cx.audience_of(listeners.map(|(id, _)| id));
    let source = cx.engine.presence[client.user].source();
    cx.show_from(
        client.user,
        audience,
        None,
        LineBuilder::new(&source, "WALLOPS").text(line.params[0]),
    );
    Ok(())
}
