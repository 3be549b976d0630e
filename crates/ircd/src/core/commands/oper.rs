//! OPER, and what it allows: KILL and WALLOPS. It never changes a role.

use wardroom_proto::audit::Action;
use wardroom_proto::irc::{Line, LineBuilder};
use wardroom_proto::{EventKind, Role, Secret};
use wardroom_store::Parties;

use super::message::parse_nick;
use super::{Client, Outcome};
use crate::core::fanout::Audience;
use crate::core::logins::Door;
use crate::core::numeric::{Failure, Numeric};
use crate::core::{Core, Refusal};

pub(super) fn oper(core: &mut Core, client: Client, line: &Line) -> Outcome {
    core.check_password(client.conn, Door::Oper, line.params[0], Secret::new(line.params[1]));
    Ok(())
}

pub(super) fn grant(core: &mut Core, client: Client) {
    core.change_profile(client.user, |profile| profile.oper = true);
    core.reply(client.conn, Numeric::YoureOper, &[], "You are now an IRC operator");
    core.announce_user_mode(client, "+o");
}

fn require_oper(core: &Core, client: Client) -> Outcome {
    let allowed =
        core.authority_of(client.user).may_operate(core.state.users[client.user].profile.oper);
    allowed.map_err(|why| Failure::new(Numeric::NoPrivileges, why.to_string()))
}

pub(super) fn kill(core: &mut Core, client: Client, line: &Line) -> Outcome {
    require_oper(core, client)?;
    let target = parse_nick(line.params[0])?;
    let victim =
        core.state.user_named(&target).ok_or_else(|| Refusal::NoSuchNick(target.clone()))?;
    if core.state.users[victim].role == Role::Bot {
        return Err(Refusal::Forbidden("a bot is stopped with `wardroom bot disable`").into());
    }
    let (killer, reason) = (&core.state.users[client.user], line.params[1]);
    let (nick, parties) =
        (killer.nick.clone(), Parties { account: killer.account_id(), ..Parties::default() });
    let notice = LineBuilder::new(&killer.source(), "KILL").param(&target).text(reason);
    core.show_from(client.user, Audience::of_users(&core.state, [victim]), None, notice);
    core.evictions.push((victim, format!("Killed ({nick} ({reason}))")));
    core.audit(core.actor_of(client.user), Action::Kill, &target, "");
    core.log_event(parties, nick, EventKind::Kill { target, reason: reason.into() });
    Ok(())
}

pub(super) fn wallops(core: &mut Core, client: Client, line: &Line) -> Outcome {
    require_oper(core, client)?;
    let listeners =
        core.state.users.iter().filter(|(_, user)| user.profile.wallops).map(|(id, _)| id);
    let line =
        LineBuilder::new(&core.state.users[client.user].source(), "WALLOPS").text(line.params[0]);
    core.show_from(client.user, Audience::of_users(&core.state, listeners), None, line);
    Ok(())
}
