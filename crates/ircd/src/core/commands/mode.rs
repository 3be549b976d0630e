//! MODE, for channels and for users.

use wardroom_proto::EventKind;
use wardroom_proto::audit::Action;
use wardroom_proto::irc::{Line, LineBuilder};
use wardroom_store::{ChannelId, ChannelModes, ChannelRecord, Listed};

use super::channel::parse_channel;
use super::message::parse_nick;
use super::{Client, Outcome, need_more_params};
use crate::core::fanout::{Audience, Notice};
use crate::core::membership::MAX_LIST_ENTRIES;
use crate::core::numeric::{Failure, Numeric};
use crate::core::{Core, Refusal, masks};

/// How many changes with a parameter one command may make.
pub(super) const MAX_CHANGES: usize = 4;
pub(super) const MAX_KEY_BYTES: usize = 32;
const MAX_MASK_BYTES: usize = 150;

pub(super) fn mode(core: &mut Core, client: Client, line: &Line) -> Outcome {
    if !line.params[0].starts_with('#') {
        return user_mode(core, client, line);
    }
    let channel = core.visible_channel(client.user, &parse_channel(line.params[0])?)?;
    let (id, conn) = (channel.record.id, client.conn);
    let Some(letters) = line.param(1).filter(|letters| !letters.is_empty()) else {
        let (record, is_member) = (&channel.record, channel.members.contains_key(&client.user));
        let about = |numeric| core.numeric(conn, numeric).param(&record.name);
        let modes = record
            .modes
            .words(is_member)
            .iter()
            .fold(about(Numeric::ChannelModeIs), LineBuilder::param);
        let created =
            about(Numeric::CreationTime).param(record.created_at.as_seconds().to_string());
        core.send_all(conn, &[modes.end(), created.end()]);
        return Ok(());
    };

    let (mut arguments, mut applied) =
        (line.params[2..].iter().copied().take(MAX_CHANGES), Vec::new());
    for (adding, letter) in changes(letters) {
        let takes_argument = "beIkov".contains(letter) || (letter == 'l' && adding);
        let argument = takes_argument.then(|| arguments.next()).flatten();
        let outcome = match (letter, argument) {
            ('b' | 'e' | 'I', None) => list_entries(core, client, id, letter),
            _ => change(core, client, id, (adding, letter, argument))
                .map(|change| applied.extend(change)),
        };
        match outcome {
            // Once is enough.
            Err(
                refused @ Failure::Refused(
                    Refusal::NotChannelOperator(_) | Refusal::NotInChannel(_),
                ),
            ) if applied.is_empty() => return Err(refused),
            Err(failure) => core.report(conn, "MODE", &failure),
            Ok(()) => {}
        }
    }
    let new_bans = applied.iter().filter(|(adding, letter, _)| *adding && *letter == 'b');
    let masks: Vec<_> = new_bans.map(|(.., mask)| mask.clone()).collect();
    applied.extend(core.take_voices(id, &masks).iter().map(|nick| (false, 'v', nick.to_string())));
    // One line could not hold four long masks, and cutting one would show another.
    let fits_one_line =
        applied.iter().map(|(.., argument)| argument.len() + 3).sum::<usize>() < MAX_MASK_BYTES;
    for some in applied.chunks(if fits_one_line {
        applied.len().clamp(1, MAX_CHANGES.max(letters.len()))
    } else {
        1
    }) {
        let line = words(some, true)
            .iter()
            .fold(core.channel_line(client.user, "MODE", id), LineBuilder::param);
        let (changes, name) =
            (words(some, false).join(" "), core.state.channels[&id].record.name.clone());
        core.audit(core.actor_of(client.user), Action::Mode, name, &changes);
        core.announce(client.user, id, EventKind::Mode { changes }, line.end());
    }
    Ok(())
}

/// Each letter, and whether it is being set.
fn changes(letters: &str) -> impl Iterator<Item = (bool, char)> {
    let mut adding = true;
    letters.chars().filter_map(move |letter| {
        adding = (adding || letter == '+') && letter != '-';
        (!matches!(letter, '+' | '-')).then_some((adding, letter))
    })
}

/// Whether it was set, its letter, and its argument, which may be empty.
type Applied = (bool, char, String);

fn words(applied: &[Applied], show_key: bool) -> Vec<String> {
    let (mut words, mut sign) = (vec![String::new()], None);
    for (adding, letter, argument) in applied {
        if sign.replace(adding) != Some(adding) {
            words[0].push(if *adding { '+' } else { '-' });
        }
        words[0].push(*letter);
        let argument = if *letter == 'k' && !show_key { "*" } else { argument };
        words.extend((!argument.is_empty()).then(|| argument.into()));
    }
    words
}

fn list_of(modes: &mut ChannelModes, letter: char) -> &mut Vec<Listed> {
    match letter {
        'b' => &mut modes.bans,
        'e' => &mut modes.exceptions,
        _ => &mut modes.invited,
    }
}

/// Gives the change, unless it changed nothing.
fn change(
    core: &mut Core,
    client: Client,
    id: ChannelId,
    (adding, letter, argument): (bool, char, Option<&str>),
) -> Result<Option<Applied>, Failure> {
    let record = core.state.channels[&id].record.clone();
    let (name, mut modes) = (&record.name, record.modes.clone());
    if !"beIiklmnostvC".contains(letter) {
        return Err(Failure::about(
            Numeric::UnknownMode,
            &letter.to_string(),
            "is not a mode here",
        ));
    }
    core.authority_of(client.user).may_moderate(name, core.membership(client.user, name)?.1)?;
    let invalid = |why: &str| {
        Failure::with(Numeric::InvalidModeParam, &[name.as_str(), &letter.to_string(), "*"], why)
    };
    let is_word = |text: &&str, max| {
        !text.is_empty()
            && text.len() <= max
            && !text.starts_with(':')
            && !text.contains([' ', ','])
    };
    let mut shown = String::new();
    match (letter, argument) {
        ('o' | 'v', Some(nick)) => {
            let (user, mut rank) = core.member_named(id, &parse_nick(nick)?)?;
            let changed = std::mem::replace(
                if letter == 'o' { &mut rank.op } else { &mut rank.voice },
                adding,
            ) != adding;
            core.set_member(id, user, Some(rank));
            return Ok(changed.then(|| (adding, letter, core.state.users[user].nick.to_string())));
        }
        ('b' | 'e' | 'I', Some(mask)) => {
            shown = masks::complete(
                Some(mask)
                    .filter(|mask| is_word(mask, MAX_MASK_BYTES))
                    .ok_or_else(|| invalid("That is not a mask"))?,
            );
            let list = list_of(&mut modes, letter);
            match list.iter().position(|entry| entry.mask.eq_ignore_ascii_case(&shown)) {
                Some(index) if !adding => _ = list.remove(index),
                None if adding && list.len() >= MAX_LIST_ENTRIES => {
                    return Err(Failure::with(
                        Numeric::BanListFull,
                        &[name.as_str(), &shown],
                        "The list is full",
                    ));
                }
                None if adding => {
                    let set_by = core.state.users[client.user].nick.clone();
                    list.push(Listed {
                        mask: shown.clone(),
                        set_by,
                        set_at: core.now.wall,
                        expires_at: None,
                    });
                }
                _ => {}
            }
        }
        ('k', Some(key)) if adding => {
            shown = Some(key)
                .filter(|key| is_word(key, MAX_KEY_BYTES))
                .ok_or_else(|| invalid("A key is one short word"))?
                .into();
            modes.key = Some(shown.clone());
        }
        ('k', _) if !adding => (modes.key, shown) = (None, "*".into()),
        ('l', Some(limit)) => {
            let limit = limit
                .parse()
                .ok()
                .filter(|limit: &u32| *limit > 0)
                .ok_or_else(|| invalid("A limit is a positive number"))?;
            (modes.limit, shown) = (Some(limit), limit.to_string());
        }
        ('l', None) if !adding => modes.limit = None,
        _ => *modes.flag(letter).ok_or_else(|| need_more_params("MODE"))? = adding,
    }
    if modes == record.modes {
        return Ok(None);
    }
    core.put_channel(ChannelRecord { modes, ..record });
    Ok(Some((adding, letter, shown)))
}

fn list_entries(core: &mut Core, client: Client, id: ChannelId, letter: char) -> Outcome {
    let mut record = core.state.channels[&id].record.clone();
    let (item, end) = match letter {
        'b' => (Numeric::BanList, Numeric::EndOfBanList),
        'e' => (Numeric::ExceptList, Numeric::EndOfExceptList),
        _ => (Numeric::InvexList, Numeric::EndOfInvexList),
    };
    for Listed { mask, set_by, set_at, .. } in list_of(&mut record.modes, letter) {
        let line = core.numeric(client.conn, item).param(&record.name).param(mask).param(set_by);
        core.send(client.conn, line.param(set_at.as_seconds().to_string()).end());
    }
    core.reply(client.conn, end, &[record.name.as_str()], "End of the list");
    Ok(())
}

fn user_mode(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let (nick, user) = (parse_nick(line.params[0])?, &core.state.users[client.user]);
    if nick != user.nick {
        core.state.user_named(&nick).ok_or(Refusal::NoSuchNick(nick))?;
        return Err(Failure::new(
            Numeric::UsersDontMatch,
            "You can see and change only your own modes",
        ));
    }
    let Some(letters) = line.param(1) else {
        let modes = [
            (user.is_bot(), 'B'),
            (user.profile.invisible, 'i'),
            (user.profile.oper, 'o'),
            (user.profile.wallops, 'w'),
        ];
        let letters: String = ['+']
            .into_iter()
            .chain(modes.iter().filter(|(on, _)| *on).map(|(_, letter)| *letter))
            .collect();
        core.send(client.conn, core.numeric(client.conn, Numeric::UserModeIs).param(letters).end());
        return Ok(());
    };
    let (is_agent, mut applied, mut has_unknown) = (user.is_agent, Vec::new(), false);
    core.change_profile(client.user, |profile| {
        for (adding, letter) in changes(letters) {
            let flag = match letter {
                'i' => &mut profile.invisible,
                'w' => &mut profile.wallops,
                'B' if !is_agent => &mut profile.bot,
                'o' if !adding => &mut profile.oper,
                _ => {
                    has_unknown |= !matches!(letter, 'B' | 'o');
                    continue;
                }
            };
            applied.extend((std::mem::replace(flag, adding) != adding).then_some((
                adding,
                letter,
                String::new(),
            )));
        }
    });
    if !applied.is_empty() {
        core.announce_user_mode(client, &words(&applied, true)[0]);
    }
    if has_unknown {
        Err(Failure::new(Numeric::UserModeUnknown, "Unknown user mode"))
    } else {
        Ok(())
    }
}

impl Core {
    pub(super) fn announce_user_mode(&mut self, client: Client, changes: &str) {
        let user = &self.state.users[client.user];
        let lines = [LineBuilder::new(&user.source(), "MODE").param(&user.nick).text(changes)];
        self.fan_out(
            Audience::of_users(&self.state, [client.user]),
            None,
            &Notice::unlogged(self.now.wall, &lines),
        );
    }
}
