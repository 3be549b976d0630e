//! Who may read, post, steer and administer. Every door asks here, and nothing else decides.

use wardroom_proto::api::Standing;
use wardroom_proto::approval::Approval;
use wardroom_proto::command::Verb;
use wardroom_proto::{ChannelName, EventKind, Nick, Role};
use wardroom_store::{
    Account, AccountId, ApiKey, Body, ChannelId, ChannelModes, ChannelRecord, Entry, KeyId,
    OpenApproval, Scope,
};

use super::Refusal;
use super::masks::Subject;
use super::refusal::Barrier;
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

    /// Whoever could walk in may read, unless the channel is secret.
    pub(super) fn may_read_channel(
        self,
        modes: &ChannelModes,
        subject: Subject<'_>,
        is_member: bool,
    ) -> bool {
        let is_open = !modes.secret
            && modes.key.is_none()
            && (!modes.invite_only || subject.is_on(&modes.invited));
        is_member || self.is_admin() || (is_open && !is_banned(modes, subject))
    }

    /// Nothing keeps an admin out.
    pub(super) fn may_join(
        self,
        channel: &ChannelRecord,
        knock: &Knock<'_>,
    ) -> Result<(), Refusal> {
        let modes = &channel.modes;
        let barrier = match knock.subject {
            _ if self.is_admin() => return Ok(()),
            subject if is_banned(modes, subject) => Barrier::Ban,
            _ if knock.is_invited => return Ok(()),
            subject if modes.invite_only && !subject.is_on(&modes.invited) => Barrier::Invitation,
            _ if modes.key.is_some() && modes.key.as_deref() != knock.key => Barrier::Key,
            _ if modes.limit.is_some_and(|limit| knock.members >= limit as usize) => Barrier::Full,
            _ => return Ok(()),
        };
        Err(Refusal::KeptOut(channel.name.clone(), barrier))
    }

    /// Voice and `+o` speak through `+m`, mutes and bans.
    pub(super) fn may_speak_in(
        self,
        modes: &ChannelModes,
        subject: Subject<'_>,
        rank: Rank,
        is_ctcp: bool,
    ) -> Result<(), Refusal> {
        require(!(is_ctcp && modes.no_ctcp), "this channel takes no CTCP")?;
        if rank != Rank::default() {
            return Ok(());
        }
        require(!modes.moderated, "this channel is moderated, and you have no voice")?;
        require(!is_silenced(modes, subject), "you are muted in this channel")
    }

    pub(super) fn may_moderate(self, channel: &ChannelName, rank: Rank) -> Result<(), Refusal> {
        self.may_post()?;
        if rank.op { Ok(()) } else { Err(Refusal::NotChannelOperator(channel.clone())) }
    }

    pub(super) fn may_invite(self, channel: &ChannelRecord, rank: Rank) -> Result<(), Refusal> {
        let is_guarded = channel.modes.invite_only
            || channel.modes.key.is_some()
            || channel.modes.limit.is_some();
        if is_guarded { self.may_moderate(&channel.name, rank) } else { self.may_post() }
    }

    /// Operators remove what leaks, in any channel. A channel's own operators do too.
    pub(super) fn may_redact(
        self,
        is_own: bool,
        rank: Rank,
        is_in_channel: bool,
    ) -> Result<(), Refusal> {
        let moderates = is_in_channel && (rank.op || self.may_answer_approvals().is_ok());
        require(
            is_own || moderates || self.is_admin(),
            "only its sender or an operator may remove a message",
        )
    }

    /// KILL and WALLOPS, for one who has shown an admin's password.
    pub(super) fn may_operate(self, is_oper: bool) -> Result<(), Refusal> {
        require(is_oper, "this needs OPER, with an admin's name and password")
    }

    pub fn may_administer(self) -> Result<(), Refusal> {
        require(self.is_admin(), "only an admin may do that")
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

    pub(super) fn may_set_topic(self, channel: &ChannelRecord, rank: Rank) -> Result<(), Refusal> {
        if channel.modes.topic_locked {
            self.may_moderate(&channel.name, rank)
        } else {
            self.may_post()
        }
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

    /// A certificate is a credential, so an account that could add one would outlive a rotation.
    pub(super) fn may_set_certificates(self, account: &Account) -> Result<(), Refusal> {
        if self.is_admin() { Ok(()) } else { self.may_manage(account) }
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

/// An authority, and the channels that are closed to it at one moment.
#[derive(Debug, Clone)]
pub struct Reader {
    pub authority: Authority,
    /// In order.
    pub(super) closed: Vec<ChannelId>,
}

impl Reader {
    pub(super) fn may_read_channel(&self, id: ChannelId) -> bool {
        self.authority.may_read().is_ok() && self.closed.binary_search(&id).is_err()
    }

    /// A direct message, and what is logged about one, is for its two parties and for admins.
    /// So is a message to a channel's operators, once it has been sent.
    pub fn may_read(&self, entry: &Entry) -> bool {
        use EventKind::{Command, Receipt, Redacted, Redaction, Tags};
        let (who, channel) = (self.authority, entry.parties.channel);
        let is_private = match &entry.body {
            Body::Message { irc, .. } => channel.is_none() || irc.status.is_some(),
            Body::Event(event) => {
                channel.is_none()
                    && matches!(
                        event.kind,
                        Command { .. } | Receipt { .. } | Redacted | Redaction { .. } | Tags { .. }
                    )
            }
        };
        let is_party = who.account().is_some()
            && [entry.parties.account, entry.parties.recipient].contains(&who.account());
        who.may_read().is_ok()
            && channel.is_none_or(|id| self.may_read_channel(id))
            && (!is_private || is_party || who.is_admin())
    }
}

/// An attempt to join.
pub(super) struct Knock<'a> {
    pub(super) subject: Subject<'a>,
    pub(super) key: Option<&'a str>,
    pub(super) is_invited: bool,
    pub(super) members: usize,
}

fn is_banned(modes: &ChannelModes, subject: Subject<'_>) -> bool {
    subject.is_on(&modes.bans) && !subject.is_on(&modes.exceptions)
}

pub(super) fn is_silenced(modes: &ChannelModes, subject: Subject<'_>) -> bool {
    is_banned(modes, subject)
        || (subject.is_on_mutes_of(&modes.bans) && !subject.is_on_mutes_of(&modes.exceptions))
}

/// The modes that someone gets on joining. A founder's `+o` is for open servers only, and a mute
/// or ban holds across a rejoin.
pub(super) fn rank_on_join(
    role: Role,
    founds_open_channel: bool,
    modes: &ChannelModes,
    subject: Subject<'_>,
) -> Rank {
    if is_silenced(modes, subject) {
        return Rank::default();
    }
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
