//! WHOIS, which also tells what an agent is doing.

use wardroom_proto::irc::Line;

use super::message::parse_nick;
use super::{Client, Outcome};
use crate::core::numeric::{Failure, Numeric};
use crate::core::state::UserId;
use crate::core::{ConnId, Core, Refusal};

pub(super) fn whois(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let name = line.params.last().filter(|name| !name.is_empty());
    let name = name.ok_or_else(|| Failure::new(Numeric::NoNicknameGiven, "No nickname given"))?;
    let user = parse_nick(name)
        .and_then(|nick| core.state.user_named(&nick).ok_or(Refusal::NoSuchNick(nick).into()));
    match user {
        Ok(user) => describe(core, client.conn, user),
        Err(failure) => core.report(client.conn, "WHOIS", &failure),
    }
    core.reply(client.conn, Numeric::EndOfWhois, &[name], "End of WHOIS");
    Ok(())
}

fn describe(core: &mut Core, conn: ConnId, id: UserId) {
    let (user, settings) = (&core.state.users[id], &core.settings);
    let about = |numeric| core.numeric(conn, numeric).param(&user.nick);
    let (username, host) = user.address.split_once('@').unwrap_or_default();
    let mut lines = vec![
        about(Numeric::WhoisUser).param(username).param(host).param("*").text(user.role.as_str()),
        about(Numeric::WhoisServer).param(&settings.server_name).text(&settings.network_name),
    ];
    let channels = user.channels.iter().map(|channel| &core.state.channels[channel]);
    let channels = channels.map(|c| [c.members[&id].prefix(), c.record.name.as_str()].concat());
    lines.extend(about(Numeric::WhoisChannels).word_lines(channels));
    if let Some((_, name)) = &user.account {
        lines.push(about(Numeric::WhoisAccount).param(name).text("is logged in as"));
    }
    if let Some(activity) = &user.activity {
        lines.extend(about(Numeric::WhoisSpecial).word_lines(format!("is {activity}").split(' ')));
    }
    for line in lines {
        core.send(conn, line);
    }
}
