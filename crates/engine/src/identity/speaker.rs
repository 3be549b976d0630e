//! Who is speaking or acting, as others see them.

use compact_str::{CompactString, format_compact};
use wardroom_model::{Account, Actor, Credential};
use wardroom_proto::{Nick, Role};

use crate::policy::Authority;
use crate::policy::masks::Subject;

slotmap::new_key_type! {
    /// A nick that is online.
    pub struct UserId;

    /// One of a user's open connections. The engine only counts it and hands it back.
    pub struct ConnId;
}

/// Gives the `user@host` of someone with no address to show.
pub fn cloak(role: Role) -> CompactString {
    format_compact!("{role}@wardroom")
}

/// Whose allowance a post spends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Spender {
    Credential(Credential),
    Guest(UserId),
}

pub struct Speaker {
    pub nick: Nick,
    /// This is `nick!user@host`.
    pub source: String,
    pub is_bot: bool,
    pub authority: Authority,
    /// The connection that the message came from.
    pub origin: Option<ConnId>,
    /// The user who must be in the channel, as `+n` asks of a plain IRC message.
    pub as_member: Option<UserId>,
    pub(crate) spender: Option<Spender>,
    /// The key that posts for it.
    pub(crate) via: Option<Authority>,
}

impl Speaker {
    pub(crate) fn guest(nick: Nick) -> Self {
        Self::unconnected(nick, Authority::Guest)
    }

    pub(crate) fn server() -> Self {
        Self::bot(Nick::SERVER)
    }

    pub(crate) fn bot(nick: Nick) -> Self {
        Self::unconnected(nick, Authority::Server)
    }

    pub(crate) fn of_account(account: &Account) -> Self {
        Self::unconnected(account.nick.clone(), account.into())
    }

    fn unconnected(nick: Nick, authority: Authority) -> Self {
        Self {
            source: format!("{nick}!{}", cloak(authority.shown_role())),
            nick,
            is_bot: authority.is_program(),
            authority,
            origin: None,
            as_member: None,
            spender: None,
            via: None,
        }
    }

    pub(crate) fn subject(&self) -> Subject<'_> {
        Subject::new(&self.source, &self.authority)
    }

    pub(crate) fn actor(&self) -> Actor {
        match self.authority {
            Authority::Server => Actor::account(&self.nick),
            Authority::Guest => Actor::guest(&self.nick),
            _ => self.authority.actor(),
        }
    }
}
