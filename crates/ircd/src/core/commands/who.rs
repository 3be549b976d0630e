//! Asking about people: WHO, WHOIS, WHOWAS, ISON and USERHOST.

use wardroom_proto::irc::Line;
use wardroom_proto::{ChannelName, Nick};

use super::message::parse_nick;
use super::{Client, Outcome};
use crate::core::caps::Cap;
use crate::core::masks::glob;
use crate::core::numeric::{Failure, Numeric};
use crate::core::state::{Channel, User, UserId};
use crate::core::visibility::activity_for;
use crate::core::{Core, Refusal};

/// In the order in which WHOX answers them.
const WHOX_FIELDS: &str = "tcuihsnfdlaor";

fn online(core: &Core, name: &str) -> Option<UserId> {
    core.state.user_named(&name.parse::<Nick>().ok()?)
}

pub(super) fn who(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let (mask, options) = (line.param(0).unwrap_or("*"), line.param(1).unwrap_or_default());
    let (flags, whox) =
        options.split_once('%').map_or((options, None), |(flags, whox)| (flags, Some(whox)));
    let channel =
        ChannelName::from_irc(mask).and_then(|name| core.visible_channel(client.user, &name).ok());
    let users: Vec<UserId> = match (channel, online(core, mask)) {
        (Some(channel), _) => {
            core.visible_members(client.user, channel).map(|(user, _)| user).collect()
        }
        (None, Some(user)) => vec![user],
        (None, None) => {
            let matches = |user: &User| {
                [user.nick.as_str(), user.host(), &user.source()]
                    .iter()
                    .any(|text| glob(mask, text))
            };
            let found = core
                .state
                .users
                .iter()
                .filter(|(id, user)| matches(user) && core.can_find(client.user, *id));
            found.map(|(id, _)| id).collect()
        }
    };
    let wanted = users
        .into_iter()
        .filter(|user| !flags.contains('o') || core.state.users[*user].profile.oper);
    let lines: Vec<_> = wanted.map(|user| who_line(core, client, user, channel, whox)).collect();
    core.send_all(client.conn, &lines);
    core.reply(client.conn, Numeric::EndOfWho, &[mask], "End of WHO");
    Ok(())
}

fn who_line(
    core: &Core,
    client: Client,
    id: UserId,
    channel: Option<&Channel>,
    whox: Option<&str>,
) -> String {
    let (user, all_prefixes) =
        (&core.state.users[id], core.caps_of(client.conn).has(Cap::MultiPrefix));
    let flags = [
        if user.profile.away.is_some() { "G" } else { "H" },
        if user.profile.oper { "*" } else { "" },
        channel.map_or("", |channel| channel.members[&id].prefix(all_prefixes)),
        if user.is_bot() { "B" } else { "" },
    ]
    .concat();
    let (fields, token) = whox.map_or(("", ""), |whox| whox.split_once(',').unwrap_or((whox, "")));
    let idle = core.idle_seconds(user);
    let field = |letter| match letter {
        't' => token,
        'c' => channel.map_or("*", |channel| channel.record.name.as_str()),
        'u' => user.username(),
        'i' => "255.255.255.255",
        'h' => user.host(),
        's' => &core.settings.server_name,
        'n' => user.nick.as_str(),
        'f' => &flags,
        'l' => &idle,
        'a' => user.account.as_ref().map_or("0", |(_, name)| name.as_str()),
        'o' => "n/a",
        _ => "0",
    };
    if whox.is_none() {
        let line =
            "cuhsnf".chars().fold(core.numeric(client.conn, Numeric::WhoReply), |line, letter| {
                line.param(field(letter))
            });
        return line.text(format!("0 {}", user.profile.realname));
    }
    let has_token =
        (1..=3).contains(&token.len()) && token.bytes().all(|byte| byte.is_ascii_digit());
    let letters = WHOX_FIELDS
        .chars()
        .filter(|c| fields.contains(*c) && *c != 'r' && (*c != 't' || has_token));
    let line = letters.fold(core.numeric(client.conn, Numeric::WhoxReply), |line, letter| {
        line.param(field(letter))
    });
    line.optional_text(fields.contains('r').then_some(&user.profile.realname))
}

pub(super) fn whois(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let name = line.params.last().filter(|name| !name.is_empty()).ok_or_else(Failure::no_nick)?;
    match parse_nick(name)
        .and_then(|nick| core.state.user_named(&nick).ok_or(Refusal::NoSuchNick(nick).into()))
    {
        Ok(user) => describe(core, client, user),
        Err(failure) => core.report(client.conn, "WHOIS", &failure),
    }
    core.reply(client.conn, Numeric::EndOfWhois, &[name], "End of WHOIS");
    Ok(())
}

fn describe(core: &mut Core, client: Client, id: UserId) {
    let (user, settings) = (&core.state.users[id], &core.settings);
    let about = |numeric| core.numeric(client.conn, numeric).param(&user.nick);
    let mut lines = vec![
        about(Numeric::WhoisUser)
            .param(user.username())
            .param(user.host())
            .param("*")
            .text(&user.profile.realname),
        about(Numeric::WhoisServer).param(&settings.server_name).text(&settings.network_name),
    ];
    let channels = user.channels.iter().map(|channel| &core.state.channels[channel]);
    let channels = channels.filter(|c| {
        core.can_see(client.user, c)
            && (!user.profile.invisible || c.members.contains_key(&client.user))
    });
    let all_prefixes = core.caps_of(client.conn).has(Cap::MultiPrefix);
    let channels =
        channels.map(|c| [c.members[&id].prefix(all_prefixes), c.record.name.as_str()].concat());
    lines.extend(about(Numeric::WhoisChannels).word_lines(channels));
    lines.extend(user.profile.away.iter().map(|why| about(Numeric::Away).text(why)));
    lines.extend(
        user.profile.oper.then(|| about(Numeric::WhoisOperator).text("is an IRC operator")),
    );
    lines.extend(user.is_bot().then(|| about(Numeric::WhoisBot).text("is an agent or a bot")));
    lines.extend(
        user.account
            .iter()
            .map(|(_, name)| about(Numeric::WhoisAccount).param(name).text("is logged in as")),
    );
    if let Some(activity) = activity_for(&core.reader_for_user(client.user), user) {
        lines.extend(about(Numeric::WhoisSpecial).word_lines(format!("is {activity}").split(' ')));
    }
    let times = about(Numeric::WhoisIdle)
        .param(core.idle_seconds(user))
        .param(user.signed_on.as_seconds().to_string());
    lines.push(times.text("seconds idle, signon time"));
    core.send_all(client.conn, &lines);
}

pub(super) fn whowas(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let name = line.param(0).filter(|name| !name.is_empty()).ok_or_else(Failure::no_nick)?;
    let count = line.param(1).and_then(|count| count.parse().ok()).filter(|count| *count > 0);
    let found =
        core.departed.iter().rev().filter(|past| past.nick.as_str().eq_ignore_ascii_case(name));
    let lines = found.take(count.unwrap_or(usize::MAX)).flat_map(|past| {
        let (about, (username, host)) = (
            |numeric| core.numeric(client.conn, numeric).param(&past.nick),
            past.address.split_once('@').unwrap_or_default(),
        );
        [
            about(Numeric::WhowasUser).param(username).param(host).param("*").text(&past.realname),
            about(Numeric::WhoisServer)
                .param(&core.settings.server_name)
                .text(format!("{:.0}", past.at)),
        ]
    });
    match &lines.collect::<Vec<_>>()[..] {
        [] => core.reply(client.conn, Numeric::WasNoSuchNick, &[name], "There was no such nick"),
        lines => core.send_all(client.conn, lines),
    }
    core.reply(client.conn, Numeric::EndOfWhowas, &[name], "End of WHOWAS");
    Ok(())
}

pub(super) fn ison(core: &mut Core, client: Client, line: &Line) -> Outcome {
    list_online(core, client, line, Numeric::IsOn, |user| user.nick.to_string())
}

pub(super) fn userhost(core: &mut Core, client: Client, line: &Line) -> Outcome {
    list_online(core, client, line, Numeric::UserHost, |user| {
        let (oper, here) = (
            if user.profile.oper { "*" } else { "" },
            if user.profile.away.is_some() { '-' } else { '+' },
        );
        format!("{}{oper}={here}{}", user.nick, user.address)
    })
}

fn list_online(
    core: &mut Core,
    client: Client,
    line: &Line,
    numeric: Numeric,
    show: fn(&User) -> String,
) -> Outcome {
    let users =
        line.params.iter().flat_map(|names| names.split(' ')).filter_map(|name| online(core, name));
    let words: Vec<_> = users.map(|user| show(&core.state.users[user])).collect();
    core.reply(client.conn, numeric, &[], &words.join(" "));
    Ok(())
}

impl Core {
    fn idle_seconds(&self, user: &User) -> String {
        (self.now.wall.as_seconds() - user.last_spoke.as_seconds()).max(0).to_string()
    }
}
