//! What a bot does to a member: a mute for a time, and a kick.

use std::time::Duration;

use wardroom_proto::audit::Action;
use wardroom_proto::irc::LineBuilder;
use wardroom_proto::{EventKind, Nick};
use wardroom_store::{ChannelId, Listed};

use super::membership::MAX_LIST_ENTRIES;
use super::ops::Person;
use super::posting::Speaker;
use super::state::{Rank, UserId};
use super::{Core, Refusal, masks};

impl Core {
    fn announce_mode(&mut self, by: &Speaker, id: ChannelId, mode: &str, argument: &str) {
        let (name, changes) =
            (self.state.channels[&id].record.name.clone(), format!("{mode} {argument}"));
        let line = LineBuilder::new(&by.source, "MODE").param(&name).param(mode).param(argument);
        self.audit(by.actor(), Action::Mode, name, &changes);
        self.announce_as(by, id, EventKind::Mode { changes }, line.end());
    }

    /// Those of a channel's members whom a mask names.
    fn members_named_by(&self, id: ChannelId, mask: &str) -> Vec<(UserId, Rank)> {
        let members = self.state.channels[&id].members.iter().map(|(user, rank)| (*user, *rank));
        members
            .filter(|(user, _)| {
                self.state.users[*user].subject(&self.state.users[*user].source()).is_named_by(mask)
            })
            .collect()
    }

    fn mute_mask(&self, person: &Person) -> String {
        let account = person.account.and_then(|id| self.state.accounts.get(&id));
        masks::mute(
            account.map_or(&person.nick, |account| &account.nick),
            account.is_some() && self.settings.open,
        )
    }

    /// A mute that is there already is lengthened, and never shortened.
    pub(super) fn mute(
        &mut self,
        by: &Speaker,
        id: ChannelId,
        person: &Person,
        time: Duration,
    ) -> Result<(), Refusal> {
        let (mut record, mask) = (self.state.channels[&id].record.clone(), self.mute_mask(person));
        let (bans, end) = (&mut record.modes.bans, self.now.wall + time);
        let (is_full, old) = (
            bans.len() >= MAX_LIST_ENTRIES,
            bans.iter_mut().find(|ban| ban.mask.eq_ignore_ascii_case(&mask)),
        );
        let is_new = old.is_none();
        match old {
            Some(old) => old.expires_at = old.expires_at.map(|old| old.max(end)),
            None if is_full => {
                return Err(Refusal::Conflict("the channel's ban list is full".into()));
            }
            None => bans.push(Listed {
                mask: mask.clone(),
                set_by: by.nick.clone(),
                set_at: self.now.wall,
                expires_at: Some(end),
            }),
        }
        self.put_channel(record);
        if is_new {
            self.announce_mode(by, id, "+b", &mask);
        }
        for (user, rank) in self.members_named_by(id, &mask) {
            self.set_member(id, user, Some(Rank::default()));
            let nick = self.state.users[user].nick.clone();
            rank.modes()
                .for_each(|mode| self.announce_mode(by, id, &format!("-{mode}"), nick.as_str()));
        }
        Ok(())
    }

    pub(super) fn unmute(
        &mut self,
        by: &Speaker,
        id: ChannelId,
        person: &Person,
    ) -> Result<(), Refusal> {
        let (mask, record) = (self.mute_mask(person), &self.state.channels[&id].record);
        if !record.modes.bans.iter().any(|ban| ban.mask.eq_ignore_ascii_case(&mask)) {
            return Err(Refusal::Conflict(format!("{} has no mute {mask}", record.name)));
        }
        self.lift(by, id, &mask);
        Ok(())
    }

    fn lift(&mut self, by: &Speaker, id: ChannelId, mask: &str) {
        let mut record = self.state.channels[&id].record.clone();
        record.modes.bans.retain(|ban| !ban.mask.eq_ignore_ascii_case(mask));
        self.put_channel(record);
        self.announce_mode(by, id, "-b", mask);
        self.members_named_by(id, mask).into_iter().for_each(|(user, _)| self.raise_rank(id, user));
    }

    /// The end is stored with the mute, so it needs neither the bot nor an unbroken run.
    pub(super) fn expire_mutes(&mut self) {
        let channels =
            self.state.guarded_channels.iter().filter_map(|id| self.state.channels.get(id));
        let bans = channels.flat_map(|channel| {
            channel.record.modes.bans.iter().map(|ban| (channel.record.id, ban))
        });
        let ended = bans.filter(|(_, ban)| ban.expires_at.is_some_and(|end| end <= self.now.wall));
        for (id, ban) in ended.map(|(id, ban)| (id, ban.clone())).collect::<Vec<_>>() {
            self.step(None, |core| core.lift(&Speaker::bot(ban.set_by), id, &ban.mask));
        }
    }

    pub(super) fn kick(
        &mut self,
        by: &Speaker,
        id: ChannelId,
        nick: &Nick,
        reason: &str,
    ) -> Result<(), Refusal> {
        let ((user, _), name) =
            (self.member_named(id, nick)?, self.state.channels[&id].record.name.clone());
        let target = self.state.users[user].nick.clone();
        let line = LineBuilder::new(&by.source, "KICK").param(&name).param(&target).text(reason);
        self.audit(by.actor(), Action::Kick, &target, name);
        self.announce_as(by, id, EventKind::Kick { target, reason: reason.into() }, line);
        self.set_member(id, user, None);
        Ok(())
    }
}
