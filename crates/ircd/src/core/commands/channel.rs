//! JOIN, PART, NAMES, TOPIC, KICK, INVITE and LIST.

use wardroom_proto::ChannelName;
use wardroom_proto::irc::{Line, LineBuilder};

use super::message::{parse_nick, speaker};
use super::{Client, Outcome, need_more_params};
use crate::core::caps::Cap;
use crate::core::fanout::Audience;
use crate::core::masks::glob;
use crate::core::membership::{MAX_CHANNELS_EACH, MAX_TOPIC_BYTES};
use crate::core::numeric::{Failure, Numeric};
use crate::core::state::Channel;
use crate::core::{Core, Refusal};

pub(super) fn parse_channel(text: &str) -> Result<ChannelName, Failure> {
    ChannelName::from_irc(text).ok_or_else(|| {
        let why = "A channel name is # and up to 63 bytes, with no spaces, commas or colons";
        Failure::about(Numeric::NoSuchChannel, text, why)
    })
}

pub(super) fn join(core: &mut Core, client: Client, line: &Line) -> Outcome {
    if line.params[0] == "0" {
        for id in core.state.users[client.user].channels.clone() {
            core.part(client.user, &core.state.channels[&id].record.name.clone(), None)?;
        }
        return Ok(());
    }
    let mut keys = line.param(1).unwrap_or_default().split(',');
    core.for_each_target(client.conn, line, |core, name| {
        let key = keys.next();
        Ok(core.join(client.user, &parse_channel(name)?, key)?)
    });
    Ok(())
}

pub(super) fn part(core: &mut Core, client: Client, line: &Line) -> Outcome {
    core.for_each_target(client.conn, line, |core, name| {
        Ok(core.part(client.user, &parse_channel(name)?, line.param(1))?)
    });
    Ok(())
}

pub(super) fn names(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let asked = line.param(0).unwrap_or_default();
    for name in asked.split(',').filter_map(ChannelName::from_irc) {
        if let Ok(channel) = core.visible_channel(client.user, &name) {
            core.send_names(client.conn, channel.record.id);
        }
    }
    core.end_names(client.conn, asked);
    Ok(())
}

pub(super) fn topic(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let name = parse_channel(line.params[0])?;
    let record = core.visible_channel(client.user, &name)?.record.clone();
    let Some(text) = line.param(1) else {
        if !core.send_topic(client.conn, record.id) {
            core.reply(client.conn, Numeric::NoTopic, &[name.as_str()], "No topic is set");
        }
        return Ok(());
    };
    let (id, rank) = core.membership(client.user, &name)?;
    core.authority_of(client.user).may_set_topic(&record, rank)?;
    let text = &text[..text.floor_char_boundary(MAX_TOPIC_BYTES)];
    core.set_topic(id, &speaker(core, client), text);
    Ok(())
}

/// One channel and several nicks, or a channel for each nick.
pub(super) fn kick(core: &mut Core, client: Client, line: &Line) -> Outcome {
    for (name, nick) in line.params[0].split(',').cycle().zip(line.params[1].split(',')) {
        if let Err(failure) = kick_one(core, client, name, nick, line.param(2)) {
            core.report(client.conn, "KICK", &failure);
        }
    }
    Ok(())
}

fn kick_one(
    core: &mut Core,
    client: Client,
    name: &str,
    nick: &str,
    reason: Option<&str>,
) -> Outcome {
    let name = parse_channel(name)?;
    let (id, rank) = core.membership(client.user, &name)?;
    core.authority_of(client.user).may_moderate(&name, rank)?;
    let nick = parse_nick(nick)?;
    let (kicked, _) = core.member_named(id, &nick)?;
    let reason = reason.map_or_else(|| core.state.users[client.user].nick.to_string(), Into::into);
    core.kick(&speaker(core, client), id, &nick, &reason)?;
    core.set_admitted(id, core.actor_of(client.user), core.state.users[kicked].account_id(), false);
    Ok(())
}

pub(super) fn invite(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let (nick, name) = match line.params[..] {
        [] => return list_invitations(core, client),
        [_] => return Err(need_more_params("INVITE")),
        [nick, name, ..] => (parse_nick(nick)?, parse_channel(name)?),
    };
    let guest = core.state.user_named(&nick).ok_or_else(|| Refusal::NoSuchNick(nick.clone()))?;
    let (id, rank) = core.membership(client.user, &name)?;
    let channel = &core.state.channels[&id];
    core.authority_of(client.user).may_invite(&channel.record, rank)?;
    if channel.members.contains_key(&guest) {
        return Err(Failure::with(
            Numeric::UserOnChannel,
            &[nick.as_str(), name.as_str()],
            "is already there",
        ));
    }
    if channel.record.settings.private && core.state.users[guest].account.is_none() {
        return Err(Refusal::Forbidden("a guest cannot be let into a private channel").into());
    }
    let operators = channel.members.iter().filter(|(user, rank)| rank.op && **user != client.user);
    let watchers =
        Audience::of_users(&core.state, operators.map(|(user, _)| *user)).having(Cap::InviteNotify);
    core.set_admitted(id, core.actor_of(client.user), core.state.users[guest].account_id(), true);
    core.change_profile(guest, |profile| {
        profile.invitations.retain(|other| *other != id);
        profile.invitations.truncate(MAX_CHANNELS_EACH - 1);
        profile.invitations.insert(0, id);
    });
    core.send(
        client.conn,
        core.numeric(client.conn, Numeric::Inviting).param(&nick).param(&name).end(),
    );
    let line = LineBuilder::new(&core.state.users[client.user].source(), "INVITE")
        .param(&nick)
        .param(&name)
        .end();
    core.show_from(client.user, Audience::of_users(&core.state, [guest]), None, line.clone());
    core.show_from(client.user, watchers, None, line);
    Ok(())
}

fn list_invitations(core: &mut Core, client: Client) -> Outcome {
    for id in core.state.users[client.user].profile.invitations.clone() {
        let Some(channel) = core.state.channels.get(&id) else { continue };
        let line = core.numeric(client.conn, Numeric::InviteList).param(&channel.record.name);
        core.send(client.conn, line.end());
    }
    core.reply(client.conn, Numeric::EndOfInviteList, &[], "End of the list");
    Ok(())
}

pub(super) fn list(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let filters: Vec<_> =
        line.param(0).unwrap_or_default().split(',').filter(|f| !f.is_empty()).collect();
    let channels =
        core.state.channels.values().filter(|channel| {
            !channel.record.settings.archived && core.can_see(client.user, channel)
        });
    let lines = channels.filter(|channel| passes(channel, &filters)).map(
        |Channel { record, members, .. }| {
            let line = core
                .numeric(client.conn, Numeric::List)
                .param(&record.name)
                .param(members.len().to_string());
            line.text(record.topic.as_ref().map_or("", |topic| &topic.text))
        },
    );
    core.send_all(client.conn, &lines.collect::<Vec<_>>());
    core.reply(client.conn, Numeric::ListEnd, &[], "End of LIST");
    Ok(())
}

/// It must meet every `>N`, `<N` and `!mask`, and one of the other masks if there are any.
fn passes(channel: &Channel, filters: &[&str]) -> bool {
    let (name, size, mut named) = (channel.record.name.as_str(), channel.members.len(), None);
    let meets_all = filters.iter().all(|filter| match filter.split_at_checked(1) {
        Some((">", count)) => count.parse().is_ok_and(|count: usize| size > count),
        Some(("<", count)) => count.parse().is_ok_and(|count: usize| size < count),
        Some(("!", mask)) => !glob(mask, name),
        _ => {
            *named.get_or_insert(false) |= glob(filter, name);
            true
        }
    });
    meets_all && named != Some(false)
}
