//! Changing a channel's modes and its members' ranks.

use wardroom_model::{ChannelId, ChannelModes, ChannelRecord};
use wardroom_proto::audit::Action;
use wardroom_proto::channel::Modes;
use wardroom_proto::{ChannelName, EventKind};

use super::{News, State, Step, membership, messages};
use crate::channels::modes::{MAX_CHANGES, MAX_MASK_BYTES, ModeChange, ModeError};
use crate::identity::{Speaker, UserId};
use crate::messaging::routing;
use crate::policy::{self, Authority, Rank, Refusal};

/// Each change is a write, and an HTTP body has room for far more than an IRC line.
const MAX_LETTERS: usize = 32;

pub fn get(state: &State, who: &Authority, name: &ChannelName) -> Result<Modes, Refusal> {
    who.may_read(Some(name))?;
    Ok(describe(&state.viewer(who).enterable(name)?.modes))
}

/// Makes changes such as `-bm *!*@wardroom` in order, up to the first that is refused.
pub fn change_all(
    step: &mut Step,
    who: &Authority,
    name: &ChannelName,
    changes: &str,
) -> Result<Modes, Refusal> {
    let by = messages::speaker_for(step, who, Some(name), None)?;
    let channel = step.viewer(who).enterable(name)?.id;
    let words: Vec<_> = changes.split_whitespace().collect();
    let (letters, arguments) = words.split_first().unwrap_or((&"", &[]));
    if letters.len() > MAX_LETTERS {
        return Err(Refusal::TooLarge { what: "word of mode letters", limit: MAX_LETTERS });
    }
    let asked = ModeChange::parse_all(letters, arguments);
    let used = asked.iter().filter(|change| change.argument.is_some()).count();
    if !letters.starts_with(['+', '-']) || used < arguments.len() {
        return Err(Refusal::Invalid(format!(
            "give + or - and letters, then one word for each letter that takes one, \
             {MAX_CHANGES} at most, as in \"-bm ann\""
        )));
    }
    let mut made = Vec::new();
    let outcome = asked
        .iter()
        .try_for_each(|each| change(step, &by, channel, each).map(|it| made.extend(it)));
    finish(step, &by, channel, made);
    outcome?;
    Ok(describe(&step.channels[channel].modes))
}

fn describe(modes: &ChannelModes) -> Modes {
    let mut shown = Modes::default();
    shown.modes = modes.words(false).join(" ");
    for (letter, list) in [('b', &modes.bans), ('e', &modes.exceptions), ('I', &modes.invited)] {
        shown.masks.extend(list.iter().map(|entry| format!("+{letter} {}", entry.mask)));
    }
    shown
}

/// Makes one change, and gives it unless it changed nothing. Pass the changes
/// of one request to [`finish`].
pub fn change(
    step: &mut Step,
    by: &Speaker,
    channel: ChannelId,
    asked: &ModeChange,
) -> Result<Option<ModeChange>, ModeError> {
    if !"beIiklmnostvC".contains(asked.letter) {
        return Err(ModeError::Unknown(asked.letter));
    }
    let record = step.channels[channel].clone();
    check_right(step, by, &record)?;
    if let ('o' | 'v', Some(nick)) = (asked.letter, &asked.argument) {
        let nick = nick.parse().map_err(|_| ModeError::BadNick(nick.clone()))?;
        let (user, old) = step.member_named(channel, &nick)?;
        let new = match asked.letter {
            'o' => Rank { op: asked.is_adding, ..old },
            _ => Rank { voice: asked.is_adding, ..old },
        };
        let target = &step.presence[user].authority;
        match asked.is_adding {
            false => by.authority.may_act_against(target)?,
            true if asked.letter == 'o' => by.authority.may_give_op_to(target)?,
            true => {}
        }
        membership::set_rank(step, channel, user, Some(new));
        let shown = ModeChange::with(asked.is_adding, asked.letter, &step.presence[user].nick);
        return Ok((new != old).then_some(shown));
    }
    let mut modes = record.modes.clone();
    let shown = asked.apply(&mut modes, by, step.now().wall)?;
    if let Some(mask) =
        shown.argument.as_ref().filter(|_| asked.is_adding && "beI".contains(asked.letter))
    {
        let accounts = step.accounts.all().map(Speaker::of_account);
        let online = step.presence.all().map(|(user, _)| step.presence.speaker(user, None));
        let mut people = accounts.chain(online).filter(|it| it.authority.is_person());
        by.authority.may_list(|| people.any(|person| person.subject().is_named_by(mask)))?;
    }
    if modes == record.modes {
        return Ok(None);
    }
    step.state.channels.put(step.tx, ChannelRecord { modes, ..record });
    Ok(Some(shown))
}

/// One who has shown an admin's password need not be a member, so no mode can keep them from it.
fn check_right(state: &State, by: &Speaker, channel: &ChannelRecord) -> Result<(), Refusal> {
    let rank = match by.as_member {
        Some(user) if by.authority.is_admin() || state.presence[user].is_oper => return Ok(()),
        Some(user) => state.membership(user, &channel.name)?.1,
        None => routing::rank_in(&state.channels, &state.presence, by, channel)?,
    };
    by.authority.may_moderate(&channel.name, rank)
}

/// Makes the changes that follow from those of one request, and announces them all.
pub fn finish(step: &mut Step, by: &Speaker, channel: ChannelId, mut made: Vec<ModeChange>) {
    let silenced = take_voices(step, by, channel, &made);
    made.extend(silenced);
    // One IRC line could not hold four long masks, and cutting one would show another.
    let size = |change: &ModeChange| change.argument.as_ref().map_or(0, String::len) + 3;
    let fits_one_line = made.iter().map(size).sum::<usize>() < MAX_MASK_BYTES;
    for changes in made.chunks(if fits_one_line { made.len().max(1) } else { 1 }) {
        announce(step, by, channel, changes);
    }
}

pub(super) fn announce(step: &mut Step, by: &Speaker, channel: ChannelId, changes: &[ModeChange]) {
    let words = ModeChange::words(changes, false).join(" ");
    step.tx.audit(by.actor(), Action::Mode, &step.state.channels[channel].name, &words);
    let msgid = membership::log(step, by, channel, EventKind::Mode { changes: words });
    step.tell(News::ModesChanged { by, channel, msgid, changes });
}

/// Every worker has voice, which speaks through a ban, so a new ban or mute takes it away.
fn take_voices(
    step: &mut Step,
    by: &Speaker,
    channel: ChannelId,
    made: &[ModeChange],
) -> Vec<ModeChange> {
    let new_bans = made.iter().filter(|change| change.is_adding && change.letter == 'b');
    let masks: Vec<_> = new_bans.filter_map(|change| change.argument.as_deref()).collect();
    let is_silenced = |user: UserId| {
        let member = step.presence.speaker(user, None);
        by.authority.may_act_against(&member.authority).is_ok()
            && masks.iter().any(|mask| member.subject().is_named_by(mask))
            && policy::is_silenced(&step.channels[channel].modes, member.subject())
    };
    let voiced = step.channels.members(channel).filter(|(_, rank)| rank.voice && !masks.is_empty());
    let mut taken = Vec::new();
    for (user, rank) in voiced.filter(|(user, _)| is_silenced(*user)).collect::<Vec<_>>() {
        membership::set_rank(step, channel, user, Some(Rank { voice: false, ..rank }));
        taken.push(ModeChange::with(false, 'v', &step.presence[user].nick));
    }
    taken
}
