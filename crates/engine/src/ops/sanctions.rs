//! A bot's mutes, which end by themselves.

use std::time::Duration;

use wardroom_model::{ChannelId, ChannelRecord};

use super::bots::Author;
use super::{Step, membership, modes};
use crate::channels::modes::{ModeChange, mute_until};
use crate::identity::{Speaker, UserId};
use crate::policy::{Rank, Refusal, masks};

pub(super) fn mute(
    step: &mut Step,
    by: &Speaker,
    channel: ChannelId,
    who: &Author,
    time: Duration,
) -> Result<(), Refusal> {
    let mask = mute_mask(step, who);
    let now = step.now().wall;
    let mut record = step.channels[channel].clone();
    let is_new = mute_until(&mut record.modes, &mask, by, now, now + time)?;
    step.state.channels.put(step.tx, record);
    if is_new {
        modes::announce(step, by, channel, &[ModeChange::with(true, 'b', &mask)]);
    }
    for (user, rank) in members_named_by(step, channel, &mask) {
        membership::set_rank(step, channel, user, Some(Rank::default()));
        for letter in rank.modes() {
            let change = ModeChange::with(false, letter, &step.presence[user].nick);
            modes::announce(step, by, channel, &[change]);
        }
    }
    Ok(())
}

pub(super) fn unmute(
    step: &mut Step,
    by: &Speaker,
    channel: ChannelId,
    who: &Author,
) -> Result<(), Refusal> {
    let mask = mute_mask(step, who);
    let ChannelRecord { name, modes, .. } = &step.channels[channel];
    if !modes.bans.iter().any(|ban| ban.mask.eq_ignore_ascii_case(&mask)) {
        return Err(Refusal::Conflict(format!("{name} has no mute {mask}")));
    }
    lift(step, by, channel, &mask);
    Ok(())
}

/// The end is stored with the mute, so it needs neither the bot nor an unbroken run.
pub(super) fn tick(step: &mut Step) {
    for (channel, ban) in step.channels.expired_mutes(step.now().wall) {
        lift(step, &Speaker::bot(ban.set_by), channel, &ban.mask);
    }
}

fn lift(step: &mut Step, by: &Speaker, channel: ChannelId, mask: &str) {
    step.state.channels.update(step.tx, channel, |record| {
        record.modes.bans.retain(|ban| !ban.mask.eq_ignore_ascii_case(mask));
    });
    modes::announce(step, by, channel, &[ModeChange::with(false, 'b', mask)]);
    for (user, _) in members_named_by(step, channel, mask) {
        membership::raise_rank(step, channel, user);
    }
}

fn mute_mask(step: &Step, who: &Author) -> String {
    let account = who.account.and_then(|id| step.accounts.get(id));
    let nick = account.map_or(&who.nick, |account| &account.nick);
    masks::mute(nick, account.is_some() && step.rules.is_open)
}

fn members_named_by(step: &Step, channel: ChannelId, mask: &str) -> Vec<(UserId, Rank)> {
    let members = step.channels.members(channel);
    members.filter(|(user, _)| step.presence[*user].is_named_by(mask)).collect()
}
