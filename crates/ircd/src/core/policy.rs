//! Who may read, post, steer and administer. Every door asks here, and nothing else decides.

use wardroom_proto::api::Standing;
use wardroom_proto::approval::Approval;
use wardroom_proto::command::Verb;
use wardroom_proto::{ChannelName, EventKind, Nick, Role};
use wardroom_store::{Account, AccountId, ApiKey, Body, Entry, KeyId, OpenApproval, Scope};

use super::Refusal;
use super::state::Rank;

/// What a credential is entitled to. It never comes from a nick or a channel mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Authority {
    Account {
        id: AccountId,
        role: Role,
        admin: bool,
    },
    AdminKey(KeyId),
    RelayKey(KeyId),
    Guest,
    /// The server speaking for itself.
    Server,
}

fn require(allowed: bool, otherwise: &'static str) -> Result<(), Refusal> {
    if allowed { Ok(()) } else { Err(Refusal::Forbidden(otherwise)) }
}

impl Authority {
    pub(super) fn of_account(account: &Account) -> Self {
        Self::Account { id: account.id, role: account.role, admin: account.admin }
    }

    pub(super) fn of_key(key: &ApiKey) -> Self {
        if key.scopes.contains(&Scope::Admin) {
            Self::AdminKey(key.id)
        } else {
            Self::RelayKey(key.id)
        }
    }

    pub fn account(self) -> Option<AccountId> {
        match self {
            Self::Account { id, .. } => Some(id),
            _ => None,
        }
    }

    pub(super) fn key(self) -> Option<KeyId> {
        match self {
            Self::AdminKey(id) | Self::RelayKey(id) => Some(id),
            _ => None,
        }
    }

    fn is_admin(self) -> bool {
        matches!(self, Self::AdminKey(_) | Self::Account { admin: true, .. })
    }

    fn is_observer(self) -> bool {
        matches!(self, Self::Account { role: Role::Observer, .. })
    }

    fn made(self, account: &Account) -> bool {
        self.key().is_some() && self.key() == account.created_by
    }

    /// Channels, their members and their history.
    pub fn may_read(self) -> Result<(), Refusal> {
        require(!matches!(self, Self::RelayKey(_)), "a relay key only manages its own agents")
    }

    /// A direct message, and what is logged about one, is for its two parties and for admins.
    pub fn may_read_entry(self, entry: &Entry) -> bool {
        let is_direct = entry.parties.channel.is_none()
            && match &entry.body {
                Body::Message { .. } => true,
                Body::Event(event) => {
                    use EventKind::{Command, Receipt, Tags};
                    matches!(event.kind, Command { .. } | Receipt { .. } | Tags { .. })
                }
            };
        let is_party = self.account().is_some()
            && [entry.parties.account, entry.parties.recipient].contains(&self.account());
        self.may_read().is_ok() && (!is_direct || is_party || self.is_admin())
    }

    pub(super) fn may_post(self) -> Result<(), Refusal> {
        self.may_read()?;
        require(!self.is_observer(), "an observer can only read")
    }

    /// Naming an account other than one's own, or a free name, as a message's sender.
    pub(super) fn may_speak_for_others(self) -> Result<(), Refusal> {
        self.may_post()?;
        require(matches!(self, Self::AdminKey(_)), "an account posts as itself; leave out `nick`")
    }

    pub(super) fn may_create_channel(self) -> Result<(), Refusal> {
        require(!self.is_observer(), "an observer cannot create a channel")
    }

    pub(super) fn may_set_topic(self, channel: &ChannelName, rank: Rank) -> Result<(), Refusal> {
        self.may_post()?;
        if rank.op { Ok(()) } else { Err(Refusal::NotChannelOperator(channel.clone())) }
    }

    pub(super) fn may_register(self, role: Role) -> Result<(), Refusal> {
        require(self.is_admin() || self.key().is_some(), "only an API key registers accounts")?;
        match role {
            Role::Worker | Role::Observer => Ok(()),
            Role::Operator | Role::Orchestrator => {
                require(self.is_admin(), "only an admin key registers an operator or orchestrator")
            }
            Role::Bot | Role::Guest => Err(Refusal::Invalid(
                "`type` must be operator, orchestrator, worker or observer".into(),
            )),
        }
    }

    pub(super) fn may_see(self, account: &Account) -> Result<(), Refusal> {
        if self.made(account) { Ok(()) } else { self.may_read() }
    }

    /// What only a running agent says of itself takes that account's own credential.
    pub(super) fn own_session(self) -> Result<AccountId, Refusal> {
        self.account().ok_or(Refusal::Forbidden("this needs an account's own passphrase"))
    }

    pub(super) fn may_answer_approvals(self) -> Result<(), Refusal> {
        let is_operator =
            matches!(self, Self::AdminKey(_) | Self::Account { role: Role::Operator, .. });
        require(is_operator, "only an operator may answer a request for permission")
    }

    pub(super) fn may_withdraw(self, open: &OpenApproval) -> Result<(), Refusal> {
        require(self.account() == Some(open.account), "only its asker withdraws a request")
    }

    pub(super) fn may_set_channels(self, account: &Account) -> Result<(), Refusal> {
        if self.account() == Some(account.id) { Ok(()) } else { self.may_manage(account) }
    }

    /// Rotating or deleting.
    pub(super) fn may_manage(self, account: &Account) -> Result<(), Refusal> {
        require(!account.admin, "an admin's account is not an agent")?;
        require(
            self.is_admin() || self.made(account),
            "only an admin, or the key that registered an account, may change it",
        )
    }
}

/// The modes that someone gets on joining. A founder's `+o` is for open servers only.
pub(super) fn rank_on_join(role: Role, founds_open_channel: bool) -> Rank {
    let leads = matches!(role, Role::Operator | Role::Orchestrator | Role::Bot);
    Rank { op: leads || founds_open_channel, voice: role == Role::Worker }
}

/// What a sender's words count as for a recipient, or why they may not reach it.
pub(super) fn standing(sender: Role, recipient: Role) -> Result<Standing, Refusal> {
    match (sender, recipient) {
        (Role::Operator, _) | (Role::Orchestrator, Role::Worker | Role::Observer) => {
            Ok(Standing::Instruction)
        }
        (Role::Orchestrator | Role::Worker, _) => Ok(Standing::Peer),
        (Role::Bot, _) | (Role::Guest, Role::Operator) => Ok(Standing::Notice),
        (Role::Guest | Role::Observer, _) => {
            Err(Refusal::Forbidden("a guest's words never reach an agent"))
        }
    }
}

pub(super) fn may_command(
    sender: Role,
    agent: Role,
    verb: Verb,
    by_group: bool,
) -> Result<(), Refusal> {
    use Verb::*;
    match verb {
        Stop | Status | Pause | Resume | Part | Channels | Quit | Help => require(
            standing(sender, agent) == Ok(Standing::Instruction),
            "refused: only someone who may steer this agent can give it commands",
        ),
        Approve | Deny | Keys | Screen | Join => {
            require(sender == Role::Operator, "refused: only an operator may give that command")?;
            require(!by_group, "refused: that command needs one agent's nick, not a group")
        }
    }
}

/// A session may narrow which operators answer it.
pub(super) fn may_answer(operator: &Nick, approval: &Approval) -> Result<(), Refusal> {
    let allowed = approval.approvers.is_empty() || approval.approvers.contains(operator);
    require(allowed, "refused: this session takes answers only from certain people")
}
