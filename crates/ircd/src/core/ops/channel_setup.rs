//! Creating, changing, archiving and deleting channels.

use std::collections::BTreeSet;

use wardroom_proto::audit::Action;
use wardroom_proto::channel::{Channel, ChannelPatch};
use wardroom_proto::{ChannelName, EventKind, Nick};
use wardroom_store::{
    Account, AccountId, Change, ChannelId, ChannelRecord, ChannelSettings, Parties,
};

use super::{Caller, Operation, check_line};
use crate::core::membership::{MAX_CHANNELS_EACH, MAX_TOPIC_BYTES};
use crate::core::posting::Speaker;
use crate::core::{Authority, Core, Refusal};

const MAX_INSTRUCTION_BYTES: usize = 8 * 1024;

pub struct SetUpChannel {
    pub caller: Caller,
    pub name: ChannelName,
    pub patch: ChannelPatch,
    /// Whether one that is missing is created, and one that is archived opened.
    pub creates: bool,
}

impl Operation for SetUpChannel {
    type Output = Channel;

    fn apply(self, core: &mut Core) -> Result<Channel, Refusal> {
        let Self { caller, name, mut patch, creates } = self;
        let who = core.authority(caller)?;
        who.may_set_up_channels()?;
        if patch.retention.is_some() {
            who.may_erase_history()?;
        }
        check_line("topic", patch.topic.as_deref().unwrap_or_default(), MAX_TOPIC_BYTES)?;
        if patch
            .instructions
            .as_ref()
            .is_some_and(|text| text.len() > MAX_INSTRUCTION_BYTES || text.contains('\0'))
        {
            return Err(Refusal::Invalid(format!(
                "`instructions` is up to {MAX_INSTRUCTION_BYTES} bytes, with no NUL"
            )));
        }
        if let Ok(old) = core.enterable(&core.reader_for(&who), &name)
            && patch.private.is_some_and(|private| private != old.record.settings.private)
        {
            who.may_change_privacy(&old.record)?;
        }
        let roster = Roster::read(core, &name, &patch)?;
        let id = if creates {
            patch.archived.get_or_insert(false);
            core.create_or_find(&who, &name)?
        } else {
            core.enterable(&core.reader_for(&who), &name)?.record.id
        };
        core.set_up(&who, id, &patch, &roster);
        Ok(core.summarize(&who, &core.state.channels[&id]))
    }
}

/// Archives a channel, or opens one, creating it if need be.
pub struct SetArchived(pub Caller, pub ChannelName, pub bool);

impl Operation for SetArchived {
    type Output = ChannelId;

    fn apply(self, core: &mut Core) -> Result<ChannelId, Refusal> {
        let (who, Self(_, name, archived)) = (core.authority(self.0)?, self);
        who.may_archive()?;
        let id = if archived {
            core.enterable(&core.reader_for(&who), &name)?.record.id
        } else {
            core.create_or_find(&who, &name)?
        };
        let patch = ChannelPatch { archived: Some(archived), ..ChannelPatch::default() };
        core.set_up(&who, id, &patch, &Roster::default());
        Ok(id)
    }
}

/// The last step of a deletion. Archive the channel and erase its messages first.
pub struct DeleteChannel(pub Caller, pub ChannelId);

impl Operation for DeleteChannel {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let (who, id) = (core.authority(self.0)?, self.1);
        who.may_erase_history()?;
        let Some(channel) = core.state.channels.get(&id) else { return Ok(()) };
        if !channel.record.settings.archived {
            return Err(Refusal::Conflict("the channel was opened again meanwhile".into()));
        }
        // An account that still listed it would create it again, in the open.
        let (name, was_private) = (channel.record.name.clone(), channel.record.settings.private);
        core.state.retired_names.extend(was_private.then(|| name.clone()));
        let listing =
            core.state.accounts.values().filter(|account| account.channels.contains(&name));
        for account in listing.map(|account| account.id).collect::<Vec<_>>() {
            core.set_listed(account, &name, false);
        }
        core.cancel_tasks_in(id);
        core.audit(core.actor(&who), Action::ChannelDelete, &name, "");
        core.log_event(
            Parties::default(),
            core.name_of(&who),
            EventKind::ChannelDeleted { name, was_private },
        );
        core.ledger.note_access_change();
        core.ledger.write(Change::DeleteChannel { id, at: core.now.wall, was_private });
        let undo = core.state.set_channel(id, None);
        core.ledger.on_failure(undo);
        Ok(())
    }
}

/// The accounts that a patch names.
#[derive(Default)]
struct Roster {
    added: BTreeSet<AccountId>,
    removed: BTreeSet<AccountId>,
    ops: BTreeSet<AccountId>,
    voiced: BTreeSet<AccountId>,
}

impl Roster {
    fn read(core: &Core, name: &ChannelName, patch: &ChannelPatch) -> Result<Self, Refusal> {
        let all = |nicks: &[Nick]| {
            nicks
                .iter()
                .map(|nick| Ok(core.account(nick)?.id))
                .collect::<Result<BTreeSet<_>, Refusal>>()
        };
        let known = |nicks: &[Nick]| {
            nicks
                .iter()
                .filter_map(|nick| Some(core.account(nick).ok()?.id))
                .collect::<BTreeSet<_>>()
        };
        let (mut added, ops, voiced) =
            (all(&patch.members)?, known(&patch.ops), known(&patch.voice));
        added.extend(known(&patch.autojoin).iter().chain(&ops).chain(&voiced));
        for channels in added.iter().map(|id| &core.state.accounts[id].channels) {
            if channels.len() >= MAX_CHANNELS_EACH && !channels.contains(name) {
                return Err(Refusal::TooManyChannels {
                    channel: name.clone(),
                    limit: MAX_CHANNELS_EACH,
                });
            }
        }
        let leaver = |nick: &Nick| {
            Ok(core
                .state
                .account_even_if_revoked(nick)
                .ok_or_else(|| Refusal::NoSuchNick(nick.clone()))?
                .id)
        };
        Ok(Self {
            added,
            removed: patch.remove.iter().map(leaver).collect::<Result<_, Refusal>>()?,
            ops,
            voiced,
        })
    }
}

fn patched(
    old: &ChannelSettings,
    who: &Authority,
    patch: &ChannelPatch,
    roster: &Roster,
) -> ChannelSettings {
    let merged = |old: &BTreeSet<AccountId>, new| &(old | new) - &roster.removed;
    let mut new = ChannelSettings {
        private: patch.private.unwrap_or(old.private),
        archived: patch.archived.unwrap_or(old.archived),
        instructions: patch.instructions.clone().unwrap_or_else(|| old.instructions.clone()),
        retention: patch.retention.or(old.retention).filter(|period| !period.0.is_zero()),
        mirror_detail: patch.mirror_detail.unwrap_or(old.mirror_detail),
        members: merged(&old.members, &roster.added),
        ops: merged(&old.ops, &roster.ops),
        voiced: merged(&old.voiced, &roster.voiced),
        keeper: old.keeper,
    };
    if new.private && !old.private {
        new.members.extend(who.account());
        new.keeper = who.key_id();
    }
    new
}

/// The names of what differs.
fn differences(old: &ChannelSettings, new: &ChannelSettings) -> Vec<String> {
    let retention =
        new.retention.map_or("no retention".into(), |period| format!("retention {period}"));
    let all = [
        (old.private != new.private, if new.private { "private" } else { "public" }),
        (old.archived != new.archived, if new.archived { "archived" } else { "opened" }),
        (old.instructions != new.instructions, "instructions"),
        (old.retention != new.retention, &retention),
        (old.mirror_detail != new.mirror_detail, "mirror_detail"),
        ((&old.ops, &old.voiced) != (&new.ops, &new.voiced), "ranks"),
    ];
    all.into_iter().filter(|(differs, _)| *differs).map(|(_, what)| what.into()).collect()
}

impl Core {
    fn create_or_find(
        &mut self,
        who: &Authority,
        name: &ChannelName,
    ) -> Result<ChannelId, Refusal> {
        if self.state.channel_named(name).is_some() {
            return Ok(self.enterable(&self.reader_for(who), name)?.record.id);
        }
        self.audit(self.actor(who), Action::ChannelChange, name, "created");
        let id = self.ensure_channel(name);
        self.log_change(who, id);
        Ok(id)
    }

    fn name_of(&self, who: &Authority) -> Nick {
        self.own_account(who).map_or(Nick::SERVER, |account| account.nick.clone())
    }

    fn log_change(&mut self, who: &Authority, id: ChannelId) {
        let parties = Parties { channel: Some(id), account: who.account(), recipient: None };
        self.log_event(parties, self.name_of(who), EventKind::ChannelChanged);
    }

    fn set_up(&mut self, who: &Authority, id: ChannelId, patch: &ChannelPatch, roster: &Roster) {
        let old = self.state.channels[&id].record.clone();
        let new =
            ChannelRecord { settings: patched(&old.settings, who, patch, roster), ..old.clone() };
        if new != old {
            let mut changes = differences(&old.settings, &new.settings);
            for (sign, these, those) in [('+', &new, &old), ('-', &old, &new)] {
                let ids = these.settings.members.difference(&those.settings.members);
                changes.extend(
                    ids.filter_map(|id| self.state.accounts.get(id))
                        .map(|account| format!("{sign}{}", account.nick)),
                );
            }
            self.audit(self.actor(who), Action::ChannelChange, &new.name, changes.join(", "));
            self.put_channel(new.clone());
            self.log_change(who, id);
        }
        if let Some(topic) = patch
            .topic
            .as_ref()
            .filter(|topic| **topic != old.topic.as_ref().map_or("", |old| &old.text))
        {
            let by = self.own_account(who).map_or_else(Speaker::server, Speaker::of_account);
            self.set_topic(id, &by, topic);
        }
        if new.settings.instructions != old.settings.instructions {
            for account in self.state.accounts.keys().copied().collect::<Vec<_>>() {
                self.forget_briefing(account, Some(id));
            }
        }
        self.move_members(&old, &new, roster);
    }

    fn move_members(&mut self, old: &ChannelRecord, new: &ChannelRecord, roster: &Roster) {
        let (id, name) = (new.id, &new.name);
        roster.added.iter().for_each(|account| self.set_listed(*account, name, true));
        roster.removed.iter().for_each(|account| self.set_listed(*account, name, false));
        if new.settings.archived {
            let open = self.state.approvals.values().filter(|open| open.approval.channel == *name);
            for request in open.map(|open| open.approval.id).collect::<Vec<_>>() {
                self.close_approval(request, None);
            }
            return self.clear_out(id, "The channel was archived", |_| true);
        }
        self.clear_out(id, "No longer a member", |member| {
            let is_removed =
                member.account().is_some_and(|account| roster.removed.contains(&account));
            is_removed || (new.settings.private && !member.may_know_of(new, false))
        });
        let has_opened = old.settings.archived || (old.settings.private && !new.settings.private);
        let is_due = |account: &Account| {
            roster.added.contains(&account.id) || (has_opened && account.channels.contains(name))
        };
        let due = self.state.accounts.values().filter(|account| is_due(account));
        for user in
            due.flat_map(|account| self.state.users_of(account.id)).copied().collect::<Vec<_>>()
        {
            // One that is banned, say, stays out.
            _ = self.join(user, name, None);
        }
        for user in self.state.channels[&id].members.keys().copied().collect::<Vec<_>>() {
            let account = self.state.users[user].account_id();
            if account.is_some_and(|id| roster.ops.contains(&id) || roster.voiced.contains(&id)) {
                self.raise_rank(id, user);
            }
            if new.settings.instructions != old.settings.instructions {
                self.brief(user, id);
            }
        }
    }

    /// Whether the channel is among those that an account joins.
    fn set_listed(&mut self, id: AccountId, name: &ChannelName, listed: bool) {
        let mut account = Account::clone(&self.state.accounts[&id]);
        if account.channels.contains(name) != listed {
            account.channels.retain(|other| other != name);
            account.channels.extend(listed.then(|| name.clone()));
            self.put_account(account);
        }
    }
}
