//! JOIN, PART, NAMES, TOPIC, KICK, INVITE and LIST.

use wardroom_engine::ops::membership;
use wardroom_engine::policy::masks::glob;
use wardroom_model::ChannelRecord;
use wardroom_proto::ChannelName;
use wardroom_proto::irc::{Line, LineBuilder};

use super::message::parse_nick;
use super::{Client, CommandResult, need_more_params};
use crate::caps::Cap;
use crate::context::Context;
use crate::numeric::{CommandError, Numeric};

pub(super) fn parse_channel(text: &str) -> Result<ChannelName, CommandError> {
    ChannelName::from_irc(text).ok_or_else(|| {
        let why = "A channel name is # and up to 63 bytes, with no spaces, commas or colons";
        CommandError::about(Numeric::NoSuchChannel, text, why)
    })
}

pub(super) fn join(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    if line.params[0] == "0" {
        for id in cx.engine.channels.joined_by(client.user).to_vec() {
            let name = cx.engine.channels[id].name.clone();
            membership::part(&mut cx.step(), client.user, &name, None)?;
        }
        return Ok(());
    }
    let mut keys = line.param(1).unwrap_or_default().split(',');
    cx.for_each_target(client.conn, line, |cx, name| {
        let key = keys.next();
        Ok(membership::join(&mut cx.step(), client.user, &parse_channel(name)?, key)?)
    });
    Ok(())
}

pub(super) fn part(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    cx.for_each_target(client.conn, line, |cx, name| {
        Ok(membership::part(&mut cx.step(), client.user, &parse_channel(name)?, line.param(1))?)
    });
    Ok(())
}

pub(super) fn names(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let asked = line.param(0).unwrap_or_default();
    for name in asked.split(',').filter_map(ChannelName::from_irc) {
        if let Ok(channel) = cx.engine.visible_channel(client.user, &name) {
            cx.send_names(client.conn, channel.id);
        }
    }
    cx.end_names(client.conn, asked);
    Ok(())
}

pub(super) fn topic(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let name = parse_channel(line.params[0])?;
    if let Some(text) = line.param(1) {
        return Ok(membership::change_topic(&mut cx.step(), client.user, &name, text)?);
    }
    if !cx.send_topic(client.conn, cx.engine.visible_channel(client.user, &name)?.id) {
        cx.reply(client.conn, Numeric::NoTopic, &[name.as_str()], "No topic is set");
    }
    Ok(())
}

/// It takes one channel and several nicks, or a channel for each nick.
pub(super) fn kick(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let own_nick = cx.engine.presence[client.user].nick.clone();
    let reason = line.param(2).unwrap_or(own_nick.as_str());
    let kick_one = |cx: &mut Context, name, nick| -> CommandResult {
        let name = parse_channel(name)?;
        Ok(membership::kick(&mut cx.step(), client.user, &name, &parse_nick(nick)?, reason)?)
    };
    for (name, nick) in line.params[0].split(',').cycle().zip(line.params[1].split(',')) {
        if let Err(error) = kick_one(cx, name, nick) {
            cx.report(client.conn, "KICK", &error);
        }
    }
    Ok(())
}

pub(super) fn invite(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let (nick, name) = match line.params[..] {
        [] => return list_invitations(cx, client),
        [_] => return Err(need_more_params("INVITE")),
        [nick, name, ..] => (parse_nick(nick)?, parse_channel(name)?),
    };
    let invitee = cx.engine.user_named(&nick)?;
    if !membership::invite(&mut cx.step(), client.user, &name, invitee)? {
        let subjects = [nick.as_str(), name.as_str()];
        return Err(CommandError::with(Numeric::UserOnChannel, &subjects, "is already there"));
    }
    cx.send(
        client.conn,
        cx.numeric(client.conn, Numeric::Inviting).param(&nick).param(&name).end(),
    );
    let members = cx.engine.channels.members(cx.engine.membership(client.user, &name)?.0);
    let operators = members.filter(|(user, rank)| rank.op && *user != client.user);
    let watchers = cx.audience_of(operators.map(|(user, _)| user)).having(Cap::InviteNotify);
    let source = cx.engine.presence[client.user].source();
    let line = LineBuilder::new(&source, "INVITE").param(&nick).param(&name).end();
    cx.show_from(client.user, cx.audience_of([invitee]), None, line.clone());
    cx.show_from(client.user, watchers, None, line);
    Ok(())
}

fn list_invitations(cx: &mut Context, client: Client) -> CommandResult {
    let invitations = cx.engine.presence[client.user].invitations.iter();
    let channels = invitations.filter_map(|id| cx.engine.channels.get(*id));
    let lines =
        channels.map(|it| cx.numeric(client.conn, Numeric::InviteList).param(&it.name).end());
    cx.send_all(client.conn, &lines.collect::<Vec<_>>());
    cx.reply(client.conn, Numeric::EndOfInviteList, &[], "End of the list");
    Ok(())
}

pub(super) fn list(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let filters: Vec<_> =
        line.param(0).unwrap_or_default().split(',').filter(|it| !it.is_empty()).collect();
    let entry = |channel: &ChannelRecord| {
        let size = cx.engine.channels.member_count(channel.id);
        let is_listed = !channel.settings.archived
            && cx.engine.can_see(client.user, channel)
            && passes(channel.name.as_str(), size, &filters);
        is_listed.then(|| {
            let line =
                cx.numeric(client.conn, Numeric::List).param(&channel.name).param(size.to_string());
            line.text(channel.topic.as_ref().map_or("", |topic| &topic.text))
        })
    };
    cx.send_all(client.conn, &cx.engine.channels.all().filter_map(entry).collect::<Vec<_>>());
    cx.reply(client.conn, Numeric::ListEnd, &[], "End of LIST");
    Ok(())
}

/// A channel must meet every `>N`, `<N` and `!mask`, and one of the other masks if there are any.
fn passes(name: &str, size: usize, filters: &[&str]) -> bool {
    let mut is_named = None;
    let meets_all = filters.iter().all(|filter| match filter.split_at_checked(1) {
        Some((">", count)) => count.parse().is_ok_and(|count: usize| size > count),
        Some(("<", count)) => count.parse().is_ok_and(|count: usize| size < count),
        Some(("!", mask)) => !glob(mask, name),
        _ => {
            *is_named.get_or_insert(false) |= glob(filter, name);
            true
        }
    });
    meets_all && is_named != Some(false)
}
