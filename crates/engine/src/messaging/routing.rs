//! Where a message goes, and whether its sender may speak there.

use wardroom_model::{AccountId, ChannelRecord, Parties};
use wardroom_proto::Nick;
use wardroom_proto::api::Target;

use crate::channels::Channels;
use crate::identity::{Accounts, Speaker};
use crate::policy::{self, Authority, Rank, Refusal};
use crate::presence::Presence;

/// Where a message goes, with the target spelled as the server knows it.
pub struct Route {
    pub target: Target,
    pub parties: Parties,
}

/// Whoever has a nick: someone online, or an account that is not.
pub struct Recipient {
    pub nick: Nick,
    pub account: Option<AccountId>,
}

pub fn find_recipient(
    accounts: &Accounts,
    presence: &Presence,
    nick: &Nick,
) -> Result<Recipient, Refusal> {
    if let Some(user) = presence.named(nick).map(|id| &presence[id]) {
        return Ok(Recipient { nick: user.nick.clone(), account: user.account() });
    }
    let account = accounts.find(nick)?;
    Ok(Recipient { nick: account.nick.clone(), account: Some(account.id) })
}

pub(crate) fn check_voice(
    channels: &Channels,
    presence: &Presence,
    speaker: &Speaker,
    channel: &ChannelRecord,
    is_ctcp: bool,
) -> Result<(), Refusal> {
    let rank = rank_in(channels, presence, speaker, channel)?;
    if channel.settings.archived {
        return Err(Refusal::Archived(channel.name.clone()));
    }
    speaker.authority.may_speak_in(&channel.modes, speaker.subject(), rank, is_ctcp)
}

/// Over HTTP one need not join a channel, and has the rank that joining would give.
pub(crate) fn rank_in(
    channels: &Channels,
    presence: &Presence,
    speaker: &Speaker,
    channel: &ChannelRecord,
) -> Result<Rank, Refusal> {
    let who = &speaker.authority;
    let name = || channel.name.clone();
    let user = speaker.as_member.or_else(|| presence.named(&speaker.nick));
    // A free name goes where its key may go.
    let entrant = speaker.via.as_ref().filter(|_| who.account().is_none()).unwrap_or(who);
    match user.and_then(|user| channels.rank(channel.id, user)) {
        Some(rank) => Ok(rank),
        None if *who == Authority::Server => Ok(Rank { op: true, voice: false }),
        None if !entrant.may_know_of(channel, false) => Err(Refusal::NoSuchChannel(name())),
        None if speaker.as_member.is_some()
            && channel.modes.members_only
            && who.is_bound_by(&channel.modes, 'n') =>
        {
            Err(Refusal::NotInChannel(name()))
        }
        None if entrant.may_enter(channel, speaker.subject(), false) => {
            Ok(policy::rank_on_join(who, false, channel, speaker.subject()))
        }
        None => Err(Refusal::NotInChannel(name())),
    }
}
