//! PING, QUIT, and changing one's nick, real name and away message.

use wardroom_proto::EventKind;
use wardroom_proto::irc::{Line, LineBuilder};

use super::registration::parse_new_nick;
use super::{Client, Outcome};
use crate::core::caps::Cap;
use crate::core::fanout::{Audience, Notice};
use crate::core::numeric::{Failure, Numeric};
use crate::core::state::UserId;
use crate::core::{ConnId, Core, Refusal};

pub(super) const MAX_AWAY_BYTES: usize = 300;
pub(super) const MAX_REALNAME_BYTES: usize = 150;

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
    if !core.settings.open {
        return Err(Refusal::Forbidden("your nick is your account's name").into());
    }
    let is_own_account = user.account.as_ref().is_some_and(|(_, name)| *name == new_nick)
        && core.state.user_named(&new_nick).is_none();
    if new_nick != user.nick && !is_own_account && core.state.nick_is_taken(&new_nick) {
        return Err(Refusal::NickTaken(new_nick).into());
    }
    // A bot's mute knows a guest only by its nick.
    let source = user.source();
    let mut bans = user.channels.iter().flat_map(|id| &core.state.channels[id].record.modes.bans);
    if user.account.is_none()
        && bans.any(|ban| ban.expires_at.is_some() && user.subject(&source).is_named_by(&ban.mask))
    {
        return Err(Refusal::Forbidden("you cannot change your nick while you are muted").into());
    }
    let lines = [LineBuilder::new(&source, "NICK").param(&new_nick).end()];
    let event = EventKind::Nick { new_nick: new_nick.clone() };
    let msgid = core.log_in_each_channel(client.user, &event);
    let old_nick = core.state.users[client.user].nick.clone();
    core.remember_nick(client.user);
    let undo = core.state.set_nick(client.user, new_nick.clone());
    core.ledger.on_failure(undo);
    let notice = Notice { msgid, ..Notice::unlogged(core.now.wall, &lines) };
    core.fan_out(Audience::around(&core.state, client.user), None, &notice);
    if old_nick != new_nick {
        core.tell_monitors(&old_nick);
        core.tell_monitors(&new_nick);
    }
    Ok(())
}

pub(super) fn away(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let why = line
        .param(0)
        .filter(|why| !why.is_empty())
        .map(|why| &why[..why.floor_char_boundary(MAX_AWAY_BYTES)]);
    match why {
        Some(_) => core.reply(client.conn, Numeric::NowAway, &[], "You are marked as away"),
        None => core.reply(client.conn, Numeric::Unaway, &[], "You are no longer away"),
    }
    if core.state.users[client.user].profile.away.as_deref() != why {
        core.change_profile(client.user, |profile| profile.away = why.map(Into::into));
        let line =
            LineBuilder::new(&core.state.users[client.user].source(), "AWAY").optional_text(why);
        core.show_from(
            client.user,
            followers(core, client.user).having(Cap::AwayNotify),
            Some(client.conn),
            line,
        );
    }
    Ok(())
}

pub(super) fn setname(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let name = line.params[0];
    if name.is_empty() || name.len() > MAX_REALNAME_BYTES {
        let why = format!("A real name is 1 to {MAX_REALNAME_BYTES} bytes");
        return Err(Failure::standard("SETNAME", "INVALID_REALNAME", &[], &why));
    }
    core.change_profile(client.user, |profile| profile.realname = name.into());
    let line = LineBuilder::new(&core.state.users[client.user].source(), "SETNAME").text(name);
    core.show_from(client.user, followers(core, client.user).having(Cap::SetName), None, line);
    Ok(())
}

/// Those who share a channel with the user, and those who watch it with `extended-monitor`.
pub(super) fn followers(core: &Core, user: UserId) -> Audience {
    let watchers = core.monitors.watching(&core.state.users[user].nick);
    let watchers = watchers.filter(|conn| core.caps_of(*conn).has(Cap::ExtendedMonitor));
    let conns: std::collections::BTreeSet<_> =
        Audience::around(&core.state, user).conns().chain(watchers).collect();
    Audience::of_conns(&core.state, conns)
}
