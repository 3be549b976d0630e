//! Coming online and going offline, by IRC or by HTTP.

use std::time::Duration;

use compact_str::{CompactString, format_compact};
use wardroom_proto::api::AgentState;
use wardroom_proto::irc::LineBuilder;
use wardroom_proto::{EventKind, Nick, Role, Timestamp};
use wardroom_store::{Account, AccountId, Parties};

use super::audit::Actor;
use super::fanout::{Audience, Notice};
use super::state::{Profile, Undo, User, UserId};
use super::{Authority, Core};

/// How long an HTTP request keeps its account online.
const LEASE: Duration = Duration::from_secs(120);

/// The `user@host` of someone with no address to show.
pub(super) fn cloak(role: Role) -> CompactString {
    format_compact!("{role}@wardroom")
}

const MAX_DEPARTED: usize = 1000;

/// A nick that is no longer in use.
pub(super) struct Departed {
    pub(super) nick: Nick,
    pub(super) address: CompactString,
    pub(super) realname: CompactString,
    pub(super) at: Timestamp,
}

impl Core {
    pub(super) fn remember_nick(&mut self, id: UserId) {
        let User { nick, address, profile, .. } = &self.state.users[id];
        self.departed.drain(..self.departed.len().saturating_sub(MAX_DEPARTED - 1));
        self.departed.push_back(Departed {
            nick: nick.clone(),
            address: address.clone(),
            realname: profile.realname.clone(),
            at: self.now.wall,
        });
    }

    pub(super) fn change_profile(&mut self, id: UserId, change: impl FnOnce(&mut Profile)) {
        let profile = &mut self.state.users[id].profile;
        self.ledger.on_failure(Undo::Profile(id, profile.clone().into()));
        change(profile);
    }

    pub(super) fn authority_of(&self, user: UserId) -> Authority {
        let account = self.state.users.get(user).and_then(User::account_id);
        let account = account.and_then(|id| self.state.accounts.get(&id));
        account.map_or(Authority::Guest, |account| Authority::of_account(account))
    }

    pub(super) fn add_user(
        &mut self,
        nick: Nick,
        address: CompactString,
        account: Option<AccountId>,
        realname: CompactString,
    ) -> UserId {
        let user = User {
            nick,
            address,
            account: None,
            role: Role::Guest,
            is_agent: false,
            conns: Default::default(),
            channels: Default::default(),
            lease: Duration::ZERO,
            last_active: self.now.uptime,
            activity: None,
            reported_at: Duration::ZERO,
            signed_on: self.now.wall,
            last_spoke: self.now.wall,
            profile: Profile { realname, ..Profile::default() },
        };
        let id = self.state.add_user(user);
        self.ledger.on_failure(Undo::Arrival(id));
        if let Some(account) = account {
            self.adopt_guest(id, account);
        }
        self.tell_monitors(&self.state.users[id].nick.clone());
        id
    }

    /// Gives a user who has no account this one.
    pub(super) fn adopt_guest(&mut self, user: UserId, account: AccountId) {
        self.state.set_owner(user, account);
        let channels = &self.state.users[user].channels;
        if channels.iter().any(|id| self.state.guarded_channels.contains(id)) {
            self.ledger.note_access_change();
        }
        if self.state.accounts[&account].last_seen.is_none() {
            self.record_last_seen(account, Duration::ZERO);
        }
    }

    /// Keeps an account online for a while, as a member of its channels.
    pub(super) fn renew_lease(&mut self, id: AccountId) {
        let Some(account) = self.state.accounts.get(&id) else { return };
        let user = self.state.user_named(&account.nick).unwrap_or_else(|| {
            let account = &self.state.accounts[&id];
            let user = self.add_user(
                account.nick.clone(),
                cloak(account.role),
                Some(id),
                account.role.as_str().into(),
            );
            self.join_own_channels(user);
            user
        });
        let user = &mut self.state.users[user];
        (user.last_active, user.lease) = (self.now.uptime, self.now.uptime + LEASE);
    }

    pub(super) fn is_kept_online(&self, user: UserId) -> bool {
        let user = self.state.users.get(user);
        user.is_some_and(|user| !user.conns.is_empty() || user.lease > self.now.uptime)
    }

    pub(super) fn is_online(&self, account: AccountId) -> bool {
        !self.state.users_of(account).is_empty()
    }

    /// Whether a session may still be using the account. After a restart, one that was online
    /// gets the time of a lease to come back.
    pub(super) fn may_be_live(&self, account: &Account) -> bool {
        let seen_before_restart = account.last_seen.is_some_and(|seen| seen < self.started);
        self.is_online(account.id) || (seen_before_restart && self.now.uptime < LEASE)
    }

    /// Withdraws an account's requests and claims, and disconnects it once the running step ends.
    pub(super) fn end_session(&mut self, account: AccountId, reason: &'static str) {
        self.ledger.note_access_change();
        self.withdraw_approvals_of(account);
        self.return_tasks_of(account, "left while holding it");
        self.forget_briefing(account, None);
        self.evictions
            .extend(self.state.users_of(account).iter().map(|user| (*user, reason.into())));
    }

    /// Takes a user off the server. This has happened whether or not it can be stored.
    pub(super) fn end_user(&mut self, id: UserId, reason: &str) {
        let Some(user) = self.state.users.get(id) else { return };
        let (account, line) = (user.account.clone(), LineBuilder::new(&user.source(), "QUIT"));
        let (nick, reported_state) = (user.nick.clone(), user.activity.is_some());
        let silence = self.now.uptime.saturating_sub(user.last_active);
        for conn in user.conns.clone() {
            self.close(conn, reason);
        }
        if let Some(msgid) =
            self.log_in_each_channel(id, &EventKind::Quit { reason: reason.into() })
        {
            let (lines, name) = ([line.text(reason)], account.as_ref().map(|(_, name)| name));
            let audience = Audience::around(&self.state, id);
            self.fan_out(audience, None, &Notice::logged(msgid, name, &lines));
        }
        self.remember_nick(id);
        if self.state.users[id]
            .channels
            .iter()
            .any(|channel| self.state.guarded_channels.contains(channel))
        {
            self.ledger.note_access_change();
        }
        self.state.remove_user(id);
        self.tell_monitors(&nick);
        if let Some((account, _)) = account {
            self.record_last_seen(account, silence);
            if reported_state {
                let parties = Parties { account: Some(account), ..Parties::default() };
                self.log_event(parties, nick, EventKind::State { state: AgentState::Offline });
            }
        }
    }

    pub(super) fn record_last_seen(&mut self, id: AccountId, ago: Duration) {
        if let Some(account) = self.state.accounts.get(&id) {
            let last_seen = Some(self.now.wall - ago);
            self.put_account(Account { last_seen, ..Account::clone(account) });
        }
    }

    pub(super) fn expire_presence(&mut self) {
        let users = self.state.users.keys();
        for user in users.filter(|user| !self.is_kept_online(*user)).collect::<Vec<_>>() {
            self.end_user(user, "No longer active");
        }
        let accounts = self.state.accounts.values();
        for account in accounts.filter(|a| self.is_abandoned(a)).cloned().collect::<Vec<_>>() {
            self.step(None, |core| core.delete_account(Actor::server(), &account));
        }
        // A state that is no longer reported belongs to a session that has died.
        for user in
            self.state.users.values_mut().filter(|user| user.reported_at + LEASE <= self.now.uptime)
        {
            user.activity = None;
        }
    }

    /// Whether an ephemeral account's session has died without deleting it.
    fn is_abandoned(&self, account: &Account) -> bool {
        account.ephemeral && !account.details.revoked && self.has_died(account)
    }

    /// One that lost its IRC connection, or has yet to make its first request, gets the time of
    /// a lease. So does everyone after a restart.
    pub(super) fn has_died(&self, account: &Account) -> bool {
        let last_sign = account.last_seen.unwrap_or(account.created_at);
        self.now.uptime >= LEASE
            && !self.is_online(account.id)
            && last_sign <= self.now.wall - LEASE
    }
}
