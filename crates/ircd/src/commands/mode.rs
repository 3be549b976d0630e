//! MODE, for channels and for users.

use wardroom_engine::channels::modes::{ModeChange, ModeError};
use wardroom_engine::ops::{modes, presence};
use wardroom_engine::policy::Refusal;
use wardroom_model::{ChannelId, Listed};
use wardroom_proto::ChannelName;
use wardroom_proto::irc::{Line, LineBuilder};

use super::channel::parse_channel;
use super::message::parse_nick;
use super::{Client, CommandResult, need_more_params};
use crate::context::Context;
use crate::numeric::{CommandError, Numeric};

pub(super) fn mode(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    if !line.params[0].starts_with('#') {
        return user_mode(cx, client, line);
    }
    let name = parse_channel(line.params[0])?;
    let id = cx.engine.visible_channel(client.user, &name)?.id;
    let Some(letters) = line.param(1).filter(|letters| !letters.is_empty()) else {
        show_modes(cx, client, id);
        return Ok(());
    };
    let by = cx.speaker(client);
    let mut made = Vec::new();
    for asked in ModeChange::parse_all(letters, &line.params[2..]) {
        if "beI".contains(asked.letter) && asked.argument.is_none() {
            show_list(cx, client, id, asked.letter);
            continue;
        }
        match modes::change(&mut cx.step(), &by, id, &asked) {
            Ok(change) => made.extend(change),
            // Once is enough.
            Err(ModeError::Refused(
                refusal @ (Refusal::NotChannelOperator(_) | Refusal::NotInChannel(_)),
            )) if made.is_empty() => return Err(refusal.into()),
            Err(error) => cx.report(client.conn, "MODE", &command_error(error, &name)),
        }
    }
    modes::finish(&mut cx.step(), &by, id, made);
    Ok(())
}

fn command_error(error: ModeError, channel: &ChannelName) -> CommandError {
    match error {
        ModeError::Unknown(letter) => {
            CommandError::about(Numeric::UnknownMode, &letter.to_string(), "is not a mode here")
        }
        ModeError::NoArgument(_) => need_more_params("MODE"),
        ModeError::BadArgument(letter, why) => CommandError::with(
            Numeric::InvalidModeParam,
            &[channel.as_str(), &letter.to_string(), "*"],
            why,
        ),
        ModeError::BadNick(nick) => CommandError::about(Numeric::NoSuchNick, &nick, "No such nick"),
        ModeError::ListFull(mask) => {
            CommandError::with(Numeric::BanListFull, &[channel.as_str(), &mask], "The list is full")
        }
        ModeError::Refused(refusal) => refusal.into(),
    }
}

fn show_modes(cx: &mut Context, client: Client, id: ChannelId) {
    let channel = &cx.engine.channels[id];
    let about = |numeric| cx.numeric(client.conn, numeric).param(&channel.name);
    let words = channel.modes.words(cx.engine.channels.rank(id, client.user).is_some());
    let modes = words.iter().fold(about(Numeric::ChannelModeIs), LineBuilder::param);
    let created = about(Numeric::CreationTime).param(channel.created_at.as_seconds().to_string());
    cx.send_all(client.conn, &[modes.end(), created.end()]);
}

fn show_list(cx: &mut Context, client: Client, id: ChannelId, letter: char) {
    let channel = &cx.engine.channels[id];
    let (list, item, end) = match letter {
        'b' => (&channel.modes.bans, Numeric::BanList, Numeric::EndOfBanList),
        'e' => (&channel.modes.exceptions, Numeric::ExceptList, Numeric::EndOfExceptList),
        _ => (&channel.modes.invited, Numeric::InvexList, Numeric::EndOfInvexList),
    };
    let about = |numeric| cx.numeric(client.conn, numeric).param(&channel.name);
    let entries = list.iter().map(|Listed { mask, set_by, set_at, .. }| {
        about(item).param(mask).param(set_by).param(set_at.as_seconds().to_string()).end()
    });
    let lines: Vec<_> = entries.chain([about(end).text("End of the list")]).collect();
    cx.send_all(client.conn, &lines);
}

fn user_mode(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    if cx.engine.user_named(&parse_nick(line.params[0])?)? != client.user {
        let why = "You can see and change only your own modes";
        return Err(CommandError::new(Numeric::UsersDontMatch, why));
    }
    let user = &cx.engine.presence[client.user];
    let mut profile = user.profile.clone();
    let mut is_oper = user.is_oper;
    let Some(letters) = line.param(1) else {
        let modes = [
            (user.is_bot(), 'B'),
            (profile.invisible, 'i'),
            (is_oper, 'o'),
            (profile.wallops, 'w'),
        ];
        let set = modes.into_iter().filter_map(|(is_on, letter)| is_on.then_some(letter));
        let letters: String = ['+'].into_iter().chain(set).collect();
        cx.send(client.conn, cx.numeric(client.conn, Numeric::UserModeIs).param(letters).end());
        return Ok(());
    };
    let mut changes = ModeChange::parse_all(letters, &[]);
    let has_unknown = changes.iter().any(|change| !"Biow".contains(change.letter));
    changes.retain(|change| {
        let flag = match change.letter {
            'i' => &mut profile.invisible,
            'w' => &mut profile.wallops,
            'B' if !user.authority.is_program() => &mut profile.bot,
            'o' if !change.is_adding => &mut is_oper,
            _ => return false,
        };
        std::mem::replace(flag, change.is_adding) != change.is_adding
    });
    if !changes.is_empty() {
        presence::change_profile(&mut cx.step(), client.user, |old| *old = profile);
        presence::set_oper(&mut cx.step(), client.user, is_oper);
        announce_user_mode(cx, client, &ModeChange::words(&changes, true)[0]);
    }
    if has_unknown {
        return Err(CommandError::new(Numeric::UserModeUnknown, "Unknown user mode"));
    }
    Ok(())
}

pub(super) fn announce_user_mode(cx: &mut Context, client: Client, changes: &str) {
    let user = &cx.engine.presence[client.user];
    let line = LineBuilder::new(&user.source(), "MODE").param(&user.nick).text(changes);
    cx.show_unlogged(cx.audience_of([client.user]), line);
}
