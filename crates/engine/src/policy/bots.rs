//! Who may use and direct the bots, and whom the bots may touch.

use wardroom_proto::Role;
use wardroom_proto::key::Area;

use super::{Authority, Ruling, require};

impl Authority {
    /// This covers the model gateway, its backends, and events. Any registrar can make a worker,
    /// so a worker's passphrase is not enough.
    pub fn may_use_bots(&self) -> Ruling {
        self.needs(Area::Bots)?;
        require(
            self.role().is_none_or(|role| role == Role::Operator),
            "that is for operators, and for keys with the `bots` scope",
        )
    }

    pub fn may_see_bots(&self) -> Ruling {
        if self.has(Area::Config) { Ok(()) } else { self.may_use_bots() }
    }

    /// A backend decides where the gateway's calls go.
    pub fn may_change_backends(&self) -> Ruling {
        if self.key().is_some() { self.may_use_bots() } else { self.may_administer() }
    }

    pub(crate) fn may_direct_steward(&self) -> Ruling {
        require(self.role() == Some(Role::Operator), "only an operator may give that command")
    }

    /// Neither a count nor a model's verdict touches an operator.
    pub(crate) fn may_be_punished_unasked(&self) -> Ruling {
        require(self.role() != Some(Role::Operator), "a bot does not punish an operator")
    }
}
