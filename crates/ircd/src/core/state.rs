//! Who and what exists, with the indexes that must change together.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use compact_str::CompactString;
use slotmap::{SecondaryMap, SlotMap};
use smallvec::SmallVec;
use wardroom_proto::api::Activity;
use wardroom_proto::approval::ApprovalId;
use wardroom_proto::task::TaskId;
use wardroom_proto::{ChannelName, Nick, Role, Timestamp};
use wardroom_store::{
    Account, AccountId, ApiKey, ChannelId, ChannelRecord, Credential, KeyId, Login, OpenApproval,
    Proof, ReadMarkers, SecretHash, Snapshot, TaskRecord,
};

use super::ConnId;
use super::board::Board;
use super::connection::Connection;
use super::fanout::Audience;
use super::masks::Subject;

slotmap::new_key_type! {
    pub(super) struct UserId;
}

/// A nick that is online: through IRC connections, recent HTTP requests, or both.
pub(super) struct User {
    pub(super) nick: Nick,
    /// `user@host`.
    pub(super) address: CompactString,
    /// With the account's own name, which may differ from the nick on an open server.
    pub(super) account: Option<(AccountId, Nick)>,
    pub(super) role: Role,
    pub(super) is_agent: bool,
    pub(super) conns: SmallVec<[ConnId; 2]>,
    pub(super) channels: SmallVec<[ChannelId; 2]>,
    /// Until when an HTTP request keeps it online.
    pub(super) lease: Duration,
    /// When it last made an HTTP request or closed a connection.
    pub(super) last_active: Duration,
    /// What it last reported, if it is an agent that reports.
    pub(super) activity: Option<Box<Activity>>,
    pub(super) reported_at: Duration,
    pub(super) signed_on: Timestamp,
    /// When it last posted, or reported another activity.
    pub(super) last_spoke: Timestamp,
    pub(super) profile: Profile,
}

/// What a user sets for as long as it is online.
#[derive(Clone, Default)]
pub(super) struct Profile {
    pub(super) realname: CompactString,
    pub(super) away: Option<Box<str>>,
    pub(super) bot: bool,
    pub(super) invisible: bool,
    pub(super) oper: bool,
    pub(super) wallops: bool,
    pub(super) invitations: Vec<ChannelId>,
    /// A guest's. An account's are stored.
    pub(super) read_markers: ReadMarkers,
}

impl User {
    pub(super) fn source(&self) -> String {
        [self.nick.as_str(), "!", &self.address].concat()
    }

    pub(super) fn username(&self) -> &str {
        self.address.split_once('@').unwrap_or_default().0
    }

    pub(super) fn host(&self) -> &str {
        self.address.split_once('@').unwrap_or_default().1
    }

    pub(super) fn subject<'a>(&'a self, source: &'a str) -> Subject<'a> {
        Subject { source, account: self.account.as_ref().map(|(_, name)| name) }
    }

    pub(super) fn is_bot(&self) -> bool {
        self.is_agent || self.profile.bot
    }

    pub(super) fn account_id(&self) -> Option<AccountId> {
        self.account.as_ref().map(|(id, _)| *id)
    }
}

/// A member's modes in one channel.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Rank {
    pub(super) op: bool,
    pub(super) voice: bool,
}

impl Rank {
    /// Mode letters, highest first.
    pub(super) fn modes(self) -> impl Iterator<Item = char> {
        [(self.op, 'o'), (self.voice, 'v')].into_iter().filter_map(|(on, mode)| on.then_some(mode))
    }

    pub(super) fn prefix(self, show_all: bool) -> &'static str {
        match self {
            Self { op: true, voice: true } if show_all => "@+",
            Self { op: true, .. } => "@",
            Self { voice: true, .. } => "+",
            _ => "",
        }
    }
}

pub(super) struct Channel {
    pub(super) record: ChannelRecord,
    pub(super) members: BTreeMap<UserId, Rank>,
    /// The members' connections, kept until one of them changes.
    pub(super) audience: Option<Audience>,
}

/// How to take back one change that could not be stored. `None` is "did not exist".
pub(super) enum Undo {
    Account(AccountId, Option<Box<Account>>),
    Key(KeyId, Option<Arc<ApiKey>>),
    Login(SecretHash, Option<Login>),
    Channel(ChannelId, Option<Box<ChannelRecord>>),
    Member(ChannelId, UserId, Option<Rank>),
    Nick(UserId, Nick),
    Profile(UserId, Box<Profile>),
    Activity(UserId, Option<Box<Activity>>),
    Approval(ApprovalId, Option<OpenApproval>),
    Task(TaskId, Option<Arc<TaskRecord>>),
    Arrival(UserId),
}

#[derive(Default)]
pub(super) struct State {
    pub(super) conns: SecondaryMap<ConnId, Connection>,
    pub(super) conns_per_ip: HashMap<IpAddr, u32>,
    pub(super) users: SlotMap<UserId, User>,
    pub(super) accounts: BTreeMap<AccountId, Box<Account>>,
    pub(super) keys: BTreeMap<KeyId, Arc<ApiKey>>,
    /// When keys were last used, where that is not stored yet.
    pub(super) key_uses: BTreeMap<KeyId, Timestamp>,
    pub(super) logins: BTreeMap<SecretHash, Login>,
    pub(super) channels: BTreeMap<ChannelId, Channel>,
    pub(super) approvals: BTreeMap<ApprovalId, OpenApproval>,
    pub(super) board: Board,
    /// Those that not everyone may read. One that is deleted stays, since a stream may still
    /// hold its entries.
    pub(super) guarded_channels: BTreeSet<ChannelId>,
    /// Of private channels that were deleted.
    pub(super) retired_names: BTreeSet<ChannelName>,
    pub(super) most_users: usize,
    users_by_nick: HashMap<Nick, UserId>,
    users_by_account: HashMap<AccountId, SmallVec<[UserId; 2]>>,
    accounts_by_nick: HashMap<Nick, AccountId>,
    channels_by_name: HashMap<ChannelName, ChannelId>,
    credentials: HashMap<SecretHash, Credential>,
    last_account: AccountId,
    last_channel: ChannelId,
}

impl State {
    pub(super) fn new(snapshot: Snapshot) -> Self {
        let mut state = Self {
            last_account: snapshot.last_account,
            last_channel: snapshot.last_channel,
            retired_names: snapshot.retired_names.into_iter().collect(),
            board: Board::new(snapshot.open_tasks, snapshot.finished_tasks),
            logins: snapshot.logins.into_iter().collect(),
            ..Self::default()
        };
        for account in snapshot.accounts {
            state.set_account(account.id, Some(account.into()));
        }
        for key in snapshot.keys {
            state.set_key(key.id, Some(key.into()));
        }
        for channel in snapshot.channels {
            state.set_channel(channel.id, Some(channel.into()));
        }
        state.approvals.extend(snapshot.approvals.into_iter().map(|open| (open.approval.id, open)));
        state
    }

    pub(super) fn user_named(&self, nick: &Nick) -> Option<UserId> {
        self.users_by_nick.get(nick).copied()
    }

    pub(super) fn users_of(&self, account: AccountId) -> &[UserId] {
        self.users_by_account.get(&account).map_or(&[], |users| users)
    }

    pub(super) fn account_named(&self, nick: &Nick) -> Option<&Account> {
        self.account_even_if_revoked(nick).filter(|account| !account.details.revoked)
    }

    pub(super) fn account_even_if_revoked(&self, nick: &Nick) -> Option<&Account> {
        self.accounts.get(self.accounts_by_nick.get(nick)?).map(Box::as_ref)
    }

    pub(super) fn channel_named(&self, name: &ChannelName) -> Option<&Channel> {
        self.channels.get(self.channels_by_name.get(name)?)
    }

    pub(super) fn credential(&self, hash: &SecretHash) -> Option<Credential> {
        self.credentials.get(hash).copied()
    }

    /// Whether the server, a bot, an account or someone online has this nick.
    pub(super) fn nick_is_taken(&self, nick: &Nick) -> bool {
        nick.is_reserved()
            || self.accounts_by_nick.contains_key(nick)
            || self.users_by_nick.contains_key(nick)
    }

    pub(super) fn next_account_id(&mut self) -> AccountId {
        self.last_account.0 += 1;
        self.last_account
    }

    pub(super) fn next_channel_id(&mut self) -> ChannelId {
        self.last_channel.0 += 1;
        self.last_channel
    }

    /// Adds a guest.
    pub(super) fn add_user(&mut self, user: User) -> UserId {
        let nick = user.nick.clone();
        let id = self.users.insert(user);
        self.most_users = self.most_users.max(self.users.len());
        self.users_by_nick.insert(nick, id);
        id
    }

    pub(super) fn set_owner(&mut self, id: UserId, owner: AccountId) {
        let (user, account) = (&mut self.users[id], &self.accounts[&owner]);
        (user.account, user.role) = (Some((owner, account.nick.clone())), account.role);
        user.is_agent = account.is_agent();
        user.profile.oper |= account.admin;
        self.users_by_account.entry(owner).or_default().push(id);
    }

    pub(super) fn remove_user(&mut self, id: UserId) {
        let Some(user) = self.users.remove(id) else { return };
        self.release_nick(&user.nick, id);
        for &channel in &user.channels {
            self.set_member(channel, id, None);
        }
        if let Some(account) = user.account_id()
            && let Some(users) = self.users_by_account.get_mut(&account)
        {
            users.retain(|user| *user != id);
            if users.is_empty() {
                self.users_by_account.remove(&account);
            }
        }
    }

    /// During an undo the nick may already be back with its earlier holder.
    fn release_nick(&mut self, nick: &Nick, holder: UserId) {
        if self.user_named(nick) == Some(holder) {
            self.users_by_nick.remove(nick);
        }
    }

    /// Call after a user's connections or their capabilities change.
    pub(super) fn forget_audiences(&mut self, user: UserId) {
        for channel in self.users.get(user).iter().flat_map(|user| &user.channels) {
            if let Some(channel) = self.channels.get_mut(channel) {
                channel.audience = None;
            }
        }
    }

    pub(super) fn set_nick(&mut self, id: UserId, nick: Nick) -> Undo {
        let Some(user) = self.users.get_mut(id) else { return Undo::Nick(id, nick) };
        let old = std::mem::replace(&mut user.nick, nick.clone());
        self.release_nick(&old, id);
        self.users_by_nick.insert(nick, id);
        Undo::Nick(id, old)
    }

    pub(super) fn set_account(&mut self, id: AccountId, new: Option<Box<Account>>) -> Undo {
        let old = self.accounts.remove(&id);
        if let Some(old) = &old {
            self.accounts_by_nick.remove(&old.nick);
            if let Proof::Passphrase(hash) = &old.proof {
                self.credentials.remove(hash);
            }
        }
        if let Some(new) = new {
            self.accounts_by_nick.insert(new.nick.clone(), id);
            if let Proof::Passphrase(hash) = new.proof {
                self.credentials.insert(hash, Credential::Account(id));
            }
            self.accounts.insert(id, new);
        }
        Undo::Account(id, old)
    }

    pub(super) fn set_key(&mut self, id: KeyId, new: Option<Arc<ApiKey>>) -> Undo {
        let old = self.keys.remove(&id);
        if let Some(old) = &old {
            self.credentials.remove(&old.secret_hash);
        }
        if let Some(new) = new {
            self.credentials.insert(new.secret_hash, Credential::Key(id));
            self.keys.insert(id, new);
        }
        Undo::Key(id, old)
    }

    pub(super) fn set_login(&mut self, token: SecretHash, new: Option<Login>) -> Undo {
        let old = self.logins.remove(&token);
        self.logins.extend(new.map(|new| (token, new)));
        Undo::Login(token, old)
    }

    pub(super) fn set_channel(&mut self, id: ChannelId, new: Option<Box<ChannelRecord>>) -> Undo {
        let (old, members) =
            self.channels.remove(&id).map(|old| (Box::new(old.record), old.members)).unzip();
        if let Some(old) = &old {
            self.channels_by_name.remove(&old.name);
        }
        if let Some(record) = new {
            self.guarded_channels.remove(&id);
            self.guarded_channels.extend(record.is_guarded().then_some(id));
            self.channels_by_name.insert(record.name.clone(), id);
            let members = members.unwrap_or_default();
            self.channels.insert(id, Channel { record: *record, members, audience: None });
        }
        Undo::Channel(id, old)
    }

    pub(super) fn set_member(&mut self, id: ChannelId, user: UserId, rank: Option<Rank>) -> Undo {
        let mut old = None;
        if let Some(channel) = self.channels.get_mut(&id) {
            channel.audience = None;
            old = channel.members.remove(&user);
            if let Some(member) = self.users.get_mut(user) {
                member.channels.retain(|channel| *channel != id);
                if let Some(rank) = rank {
                    channel.members.insert(user, rank);
                    member.channels.push(id);
                }
            }
        }
        Undo::Member(id, user, old)
    }

    pub(super) fn set_activity(&mut self, id: UserId, new: Option<Box<Activity>>) -> Undo {
        Undo::Activity(
            id,
            self.users.get_mut(id).and_then(|u| std::mem::replace(&mut u.activity, new)),
        )
    }

    pub(super) fn set_approval(&mut self, id: ApprovalId, new: Option<OpenApproval>) -> Undo {
        let old = self.approvals.remove(&id);
        self.approvals.extend(new.map(|new| (id, new)));
        Undo::Approval(id, old)
    }

    /// Takes back changes given oldest first. Returns the users whose arrival was among them.
    pub(super) fn undo(&mut self, changes: Vec<Undo>) -> Vec<UserId> {
        let mut never_arrived = Vec::new();
        for change in changes.into_iter().rev() {
            match change {
                Undo::Account(id, old) => _ = self.set_account(id, old),
                Undo::Key(id, old) => _ = self.set_key(id, old),
                Undo::Login(token, old) => _ = self.set_login(token, old),
                Undo::Channel(id, old) => _ = self.set_channel(id, old),
                Undo::Member(channel, user, old) => _ = self.set_member(channel, user, old),
                Undo::Profile(user, old) => {
                    _ = self.users.get_mut(user).map(|user| user.profile = *old)
                }
                Undo::Nick(user, old) => _ = self.set_nick(user, old),
                Undo::Activity(user, old) => _ = self.set_activity(user, old),
                Undo::Approval(id, old) => _ = self.set_approval(id, old),
                Undo::Task(id, old) => _ = self.board.set(id, old),
                Undo::Arrival(user) => never_arrived.push(user),
            }
        }
        never_arrived
    }
}
