//! PING, QUIT, and changing one's nick, real name and away message.

use std::collections::BTreeSet;

use wardroom_engine::identity::{ConnId, UserId};
use wardroom_engine::ops::presence;
use wardroom_proto::irc::{Line, LineBuilder};

use super::registration::parse_new_nick;
use super::{Client, CommandResult};
use crate::caps::Cap;
use crate::context::Context;
use crate::fanout::{Audience, Broadcast};
use crate::numeric::{CommandError, Numeric};

pub(super) const MAX_AWAY_BYTES: usize = 300;
pub(super) const MAX_REALNAME_BYTES: usize = 150;

pub(super) fn ping(cx: &mut Context, conn: ConnId, line: &Line) -> CommandResult {
    let token =
        line.param(0).ok_or_else(|| CommandError::new(Numeric::NoOrigin, "No token given"))?;
    let server = &cx.irc.settings.server_name;
    cx.send(conn, LineBuilder::new(server, "PONG").param(server).text(token));
    Ok(())
}

/// Any input counts as a sign of life, so there is nothing more to do.
pub(super) fn pong(_: &mut Context, _: ConnId, _: &Line) -> CommandResult {
    Ok(())
}

pub(super) fn quit(cx: &mut Context, conn: ConnId, line: &Line) -> CommandResult {
    // The prefix keeps a client from faking the server's own reasons.
    let reason = line.param(0).map_or("Quit".into(), |words| format!("Quit: {words}"));
    cx.disconnect(conn, &reason);
    Ok(())
}

pub(super) fn nick(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let new_nick = parse_new_nick(line)?;
    let old = cx.engine.presence[client.user].clone();
    if new_nick.as_str() == old.nick.as_str() {
        return Ok(());
    }
    let msgid = presence::rename(&mut cx.step(), client.user, new_nick.clone())?;
    cx.irc.remember_nick(&old);
    let lines = [LineBuilder::new(&old.source(), "NICK").param(&new_nick).end()];
    let broadcast = Broadcast { msgid, ..Broadcast::unlogged(cx.irc.now.wall, &lines) };
    cx.irc.fan_out(cx.audience_around(client.user), None, &broadcast);
    if old.nick != new_nick {
        cx.tell_monitors(&old.nick, None);
        cx.tell_monitors(&new_nick, Some(cx.engine.presence[client.user].source()));
    }
    Ok(())
}

pub(super) fn away(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let why = line
        .param(0)
        .filter(|why| !why.is_empty())
        .map(|why| &why[..why.floor_char_boundary(MAX_AWAY_BYTES)]);
    match why {
        Some(_) => cx.reply(client.conn, Numeric::NowAway, &[], "You are marked as away"),
        None => cx.reply(client.conn, Numeric::Unaway, &[], "You are no longer away"),
    }
    if cx.engine.presence[client.user].profile.away.as_deref() != why {
        presence::change_profile(&mut cx.step(), client.user, |profile| {
            profile.away = why.map(Into::into)
        });
        let line =
            LineBuilder::new(&cx.engine.presence[client.user].source(), "AWAY").optional_text(why);
        let audience = followers(cx, client.user).having(Cap::AwayNotify);
        cx.show_from(client.user, audience, Some(client.conn), line);
    }
    Ok(())
}

pub(super) fn setname(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let name = line.params[0];
    if name.is_empty() || name.len() > MAX_REALNAME_BYTES {
        let why = format!("A real name is 1 to {MAX_REALNAME_BYTES} bytes");
        return Err(CommandError::standard("SETNAME", "INVALID_REALNAME", &[], &why));
    }
    presence::change_profile(&mut cx.step(), client.user, |profile| profile.realname = name.into());
    let line = LineBuilder::new(&cx.engine.presence[client.user].source(), "SETNAME").text(name);
    cx.show_from(client.user, followers(cx, client.user).having(Cap::SetName), None, line);
    Ok(())
}

/// Gives those who share a channel with the user, or watch it with `extended-monitor`.
pub(super) fn followers(cx: &Context, user: UserId) -> Audience {
    let watchers = cx.irc.monitors.watching(&cx.engine.presence[user].nick);
    let watchers = watchers.filter(|conn| cx.irc.caps_of(*conn).has(Cap::ExtendedMonitor));
    let conns: BTreeSet<_> = cx.audience_around(user).conns().chain(watchers).collect();
    Audience::of_conns(cx.irc, conns)
}
