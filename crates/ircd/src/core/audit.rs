//! Writing to the audit trail. An entry is stored with the change that it records, or not at all.

use std::fmt::Display;

use wardroom_proto::Nick;
use wardroom_proto::audit::Action;
use wardroom_store::{Change, Deed};

use super::state::UserId;
use super::{Authority, Core};

/// Who did something. A guest's or a key's name cannot pass for an account's.
#[derive(Clone)]
pub(super) struct Actor(String);

impl Actor {
    pub(super) fn server() -> Self {
        Self::account(&Nick::SERVER)
    }

    pub(super) fn account(name: &Nick) -> Self {
        Self(name.to_string())
    }

    pub(super) fn guest(nick: impl Display) -> Self {
        Self(format!("guest:{nick}"))
    }
}

impl Core {
    pub(super) fn actor(&self, who: &Authority) -> Actor {
        match who {
            Authority::Account { id, .. } => Actor::account(&self.state.accounts[id].nick),
            Authority::Key(key) => Actor(format!("key:{}", key.name)),
            Authority::Guest => Actor::guest("*"),
            Authority::Server => Actor::server(),
        }
    }

    pub(super) fn actor_of(&self, user: UserId) -> Actor {
        let user = &self.state.users[user];
        user.account
            .as_ref()
            .map_or_else(|| Actor::guest(&user.nick), |(_, name)| Actor::account(name))
    }

    pub(super) fn audit(
        &mut self,
        Actor(actor): Actor,
        action: Action,
        target: impl Display,
        detail: impl Display,
    ) {
        let (at, target, detail) = (self.now.wall, target.to_string(), detail.to_string());
        self.ledger.write(Change::Audit(Deed { at, actor, action, target, detail }));
    }
}
