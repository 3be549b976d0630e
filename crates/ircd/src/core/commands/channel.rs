//! JOIN, PART, NAMES, TOPIC and MODE.

use wardroom_proto::irc::Line;
use wardroom_proto::{ChannelName, EventKind};
use wardroom_store::{ChannelRecord, Topic};

use super::{Client, Outcome};
use crate::core::Core;
use crate::core::membership::CHANNEL_MODES;
use crate::core::numeric::{Failure, Numeric};

/// What still fits on a line after the longest source and channel name.
pub(super) const MAX_TOPIC_BYTES: usize = 300;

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
    core.for_each_target(client.conn, line, |core, name| {
        Ok(core.join(client.user, &parse_channel(name)?)?)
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
    core.for_each_target(client.conn, line, |core, name| {
        match ChannelName::from_irc(name).and_then(|name| core.state.channel_named(&name)) {
            Some(channel) => core.send_names(client.conn, channel.record.id),
            None => core.reply(client.conn, Numeric::EndOfNames, &[name], "End of NAMES"),
        }
        Ok(())
    });
    Ok(())
}

pub(super) fn topic(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let name = parse_channel(line.params[0])?;
    let Some(text) = line.param(1) else {
        if !core.send_topic(client.conn, core.channel(&name)?.record.id) {
            core.reply(client.conn, Numeric::NoTopic, &[name.as_str()], "No topic is set");
        }
        return Ok(());
    };
    let (id, rank) = core.membership(client.user, &name)?;
    core.authority_of(client.user).may_set_topic(&name, rank)?;
    let text = &text[..text.floor_char_boundary(MAX_TOPIC_BYTES)];
    let (set_by, set_at) = (core.state.users[client.user].nick.clone(), core.now.wall);
    let topic = (!text.is_empty()).then(|| Topic { text: text.into(), set_by, set_at });
    core.put_channel(ChannelRecord { topic, ..core.state.channels[&id].record.clone() });
    let line = core.channel_line(client.user, "TOPIC", id).text(text);
    core.announce(client.user, id, EventKind::Topic { topic: text.into() }, line);
    Ok(())
}

pub(super) fn mode(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let conn = client.conn;
    if !line.params[0].starts_with('#') {
        core.send(conn, core.numeric(conn, Numeric::UserModeIs).param("+").end());
        return Ok(());
    }
    let record = core.channel(&parse_channel(line.params[0])?)?.record.clone();
    if let Some(modes) = line.param(1) {
        return Err(Failure::about(Numeric::UnknownMode, modes, "Modes follow roles here"));
    }
    let created = record.created_at.as_seconds().to_string();
    for (numeric, value) in
        [(Numeric::ChannelModeIs, CHANNEL_MODES), (Numeric::CreationTime, &created)]
    {
        core.send(conn, core.numeric(conn, numeric).param(&record.name).param(value).end());
    }
    Ok(())
}
