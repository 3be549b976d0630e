//! Joining and leaving channels, and being let in or put out.

use wardroom_model::{AccountId, ChannelId, Parties, Topic};
use wardroom_proto::audit::Action;
use wardroom_proto::{ChannelName, EventKind, MsgId, Nick, Role};

use super::{News, Step, briefing};
use crate::identity::{Speaker, UserId};
use crate::policy::limits::{MAX_CHANNELS_EACH, MAX_TOPIC_BYTES};
use crate::policy::{self, Authority, Rank, Refusal};

pub fn join(
    step: &mut Step,
    user: UserId,
    name: &ChannelName,
    key: Option<&str>,
) -> Result<(), Refusal> {
    if step.membership(user, name).is_ok() {
        return Ok(());
    }
    if step.channels.joined_by(user).len() >= MAX_CHANNELS_EACH {
        return Err(Refusal::TooManyChannels { channel: name.clone(), limit: MAX_CHANNELS_EACH });
    }
    let joiner = step.presence.speaker(user, None);
    let is_founder = step.rules.is_open && step.channels.named(name).is_none();
    let channel = step.state.channels.open(step.tx, &joiner.authority, name)?;
    let record = &step.channels[channel];
    let attempt = step.join_attempt(&joiner, record, key);
    joiner.authority.may_join(record, &attempt)?;
    let rank = policy::rank_on_join(&joiner.authority, is_founder, record, attempt.subject);
    if attempt.is_invited {
        step.state.presence.update(step.tx, user, |it| it.invitations.retain(|id| *id != channel));
    }
    set_rank(step, channel, user, Some(rank));
    let msgid = log(step, &joiner, channel, EventKind::Join { modes: rank.modes().collect() });
    let gained = if is_founder { Rank::default() } else { rank };
    step.tell(News::Joined { user, channel, msgid, gained });
    briefing::send(step, user, channel);
    Ok(())
}

/// Joins the channels that the user's account lists, but for those that are archived.
pub fn join_own_channels(step: &mut Step, user: UserId) {
    let account = step.presence[user].account().and_then(|id| step.accounts.get(id));
    for name in account.map(|account| account.channels.clone()).unwrap_or_default() {
        let is_archived = step.channels.named(&name).is_some_and(|it| it.settings.archived);
        if !is_archived && let Err(refusal) = join(step, user, &name, None) {
            step.tell(News::JoinRefused { user, refusal: &refusal });
        }
    }
}

pub fn part(
    step: &mut Step,
    user: UserId,
    name: &ChannelName,
    reason: Option<&str>,
) -> Result<(), Refusal> {
    let (channel, _) = step.membership(user, name)?;
    let leaver = step.presence.speaker(user, None);
    announce(step, &leaver, channel, EventKind::Part { reason: reason.map(Into::into) });
    set_rank(step, channel, user, None);
    Ok(())
}

/// Kicks someone at a member's wish. In a private channel it ends their admission too.
pub fn kick(
    step: &mut Step,
    by: UserId,
    name: &ChannelName,
    nick: &Nick,
    reason: &str,
) -> Result<(), Refusal> {
    let (channel, rank) = step.membership(by, name)?;
    let by = step.presence.speaker(by, None);
    by.authority.may_moderate(name, rank)?;
    let account = put_out(step, &by, channel, nick, reason)?;
    set_admitted(step, &by, channel, account, false);
    Ok(())
}

/// Takes a member out of a channel, and gives its account.
pub(super) fn put_out(
    step: &mut Step,
    by: &Speaker,
    channel: ChannelId,
    nick: &Nick,
    reason: &str,
) -> Result<Option<AccountId>, Refusal> {
    let (user, _) = step.member_named(channel, nick)?;
    by.authority.may_act_against(&step.presence[user].authority)?;
    let target = step.presence[user].nick.clone();
    step.tx.audit(by.actor(), Action::Kick, &target, &step.state.channels[channel].name);
    announce(step, by, channel, EventKind::Kick { target, reason: reason.into() });
    set_rank(step, channel, user, None);
    Ok(step.presence[user].account())
}

/// Tells whether an invitation was made, which it is not for a member.
pub fn invite(
    step: &mut Step,
    by: UserId,
    name: &ChannelName,
    invitee: UserId,
) -> Result<bool, Refusal> {
    let (channel, rank) = step.membership(by, name)?;
    let by = step.presence.speaker(by, None);
    by.authority.may_invite(&step.channels[channel], rank)?;
    if step.channels.rank(channel, invitee).is_some() {
        return Ok(false);
    }
    let account = step.presence[invitee].account();
    if step.channels[channel].settings.private && account.is_none() {
        return Err(Refusal::Forbidden("a guest cannot be let into a private channel"));
    }
    set_admitted(step, &by, channel, account, true);
    step.state.presence.update(step.tx, invitee, |user| {
        user.invitations.retain(|other| *other != channel);
        // An agent's invitation pushes no other one out.
        let place = if by.authority.is_agents_account() { user.invitations.len() } else { 0 };
        user.invitations.insert(place, channel);
        user.invitations.truncate(MAX_CHANNELS_EACH);
    });
    Ok(true)
}

/// Changes the topic at a member's wish. One that is too long is cut, as IRC clients expect.
pub fn change_topic(
    step: &mut Step,
    by: UserId,
    name: &ChannelName,
    text: &str,
) -> Result<(), Refusal> {
    let (channel, rank) = step.membership(by, name)?;
    let by = step.presence.speaker(by, None);
    by.authority.may_set_topic(&step.channels[channel], rank)?;
    set_topic(step, &by, channel, &text[..text.floor_char_boundary(MAX_TOPIC_BYTES)]);
    Ok(())
}

/// An empty topic clears the one that is there.
pub(super) fn set_topic(step: &mut Step, by: &Speaker, channel: ChannelId, text: &str) {
    let topic = (!text.is_empty()).then(|| Topic {
        text: text.into(),
        set_by: by.nick.clone(),
        by_guest: by.authority.shown_role() == Role::Guest,
        set_at: step.now().wall,
    });
    step.state.channels.update(step.tx, channel, |record| record.topic = topic);
    announce(step, by, channel, EventKind::Topic { topic: text.into() });
}

/// Lets an account into a private channel, or shuts it out.
pub(super) fn set_admitted(
    step: &mut Step,
    by: &Speaker,
    channel: ChannelId,
    account: Option<AccountId>,
    is_admitted: bool,
) {
    let mut record = step.channels[channel].clone();
    let account = account.filter(|_| record.settings.private);
    let Some(account) = account.and_then(|id| step.state.accounts.get(id)) else { return };
    record.settings.members.remove(&account.id);
    record.settings.members.extend(is_admitted.then_some(account.id));
    let change = format!("{}{}", if is_admitted { '+' } else { '-' }, account.nick);
    step.tx.audit(by.actor(), Action::ChannelChange, &record.name, change);
    step.state.channels.put(step.tx, record.clone());
    // On an open server the account may be there under a second nick.
    clear_out(step, channel, "No longer a member", |who| !who.may_know_of(&record, false));
}

/// Takes out the members who may no longer be there.
pub(super) fn clear_out(
    step: &mut Step,
    channel: ChannelId,
    reason: &str,
    must_go: impl Fn(&Authority) -> bool,
) {
    let name = step.channels[channel].name.clone();
    let members = step.channels.members(channel).map(|(user, _)| user);
    for user in members.filter(|user| must_go(&step.presence[*user].authority)).collect::<Vec<_>>()
    {
        _ = part(step, user, &name, Some(reason));
    }
}

/// Gives a member the modes that joining would now give it.
pub(super) fn raise_rank(step: &mut Step, channel: ChannelId, user: UserId) {
    let Some(held) = step.channels.rank(channel, user) else { return };
    let member = step.presence.speaker(user, None);
    let due =
        policy::rank_on_join(&member.authority, false, &step.channels[channel], member.subject());
    set_rank(
        step,
        channel,
        user,
        Some(Rank { op: held.op || due.op, voice: held.voice || due.voice }),
    );
    let gained = Rank { op: due.op && !held.op, voice: due.voice && !held.voice };
    step.tell(News::RankRaised { user, channel, gained });
}

/// A `rank` of `None` takes the user out.
pub(super) fn set_rank(step: &mut Step, channel: ChannelId, user: UserId, rank: Option<Rank>) {
    let account = step.presence[user].account();
    step.state.channels.set_member(step.tx, channel, user, account, rank);
}

pub(super) fn log(step: &mut Step, by: &Speaker, channel: ChannelId, event: EventKind) -> MsgId {
    let parties = Parties::in_channel(channel, by.authority.account());
    step.state.channels.log(step.tx, parties, by.nick.clone(), event)
}

fn announce(step: &mut Step, by: &Speaker, channel: ChannelId, event: EventKind) {
    let msgid = log(step, by, channel, event.clone());
    step.tell(News::Announced { by, channel, msgid, event: &event });
}
