//! People outrank agents: nothing that an agent does takes a right from a person.
//!
//! A guest or a key is neither, since the server cannot tell who is behind it.

use wardroom_model::{ChannelModes, Listed};

use super::{Authority, Ruling, require};

impl Authority {
    pub(crate) fn is_person(&self) -> bool {
        matches!(self, Self::Account { is_person: true, .. })
    }

    /// Whether it is a worker's or an orchestrator's account that has no password.
    pub(crate) fn is_agents_account(&self) -> bool {
        matches!(self, Self::Account { is_person: false, .. })
    }

    /// This covers kicking or removing `target`, lowering its rank, and redacting what it said.
    pub(crate) fn may_act_against(&self, target: &Self) -> Ruling {
        require(
            !(self.is_agents_account() && target.is_person()),
            "an agent may not do that to a person",
        )
    }

    /// The guest could be the agent itself, and a guest's modes do bind people.
    pub(crate) fn may_give_op_to(&self, target: &Self) -> Ruling {
        require(
            !(self.is_agents_account() && *target == Self::Guest),
            "an agent may not give +o to a guest",
        )
    }

    /// The mask would not match that person, so refusing it tells the agent the truth.
    pub(crate) fn may_list(&self, names_a_person: impl FnOnce() -> bool) -> Ruling {
        require(
            !(self.is_agents_account() && names_a_person()),
            "an agent's mask may not match a person",
        )
    }

    /// An exception or an invitation may be what lets a person in.
    pub(crate) fn may_unlist(&self, letter: char, entry: &Listed) -> Ruling {
        require(
            !self.is_agents_account() || letter == 'b' || entry.by_agent,
            "an agent may remove only the exceptions that agents have added",
        )
    }

    pub(crate) fn may_archive_around(&self, mut belonging: impl Iterator<Item = Self>) -> Ruling {
        require(
            !(self.is_agents_account() && belonging.any(|it| it.is_person())),
            "an agent may not archive a channel that a person is in",
        )
    }

    /// An agent may use half of a quota that it shares with people, so that they always have room.
    pub(crate) fn share_of(&self, quota: usize) -> usize {
        if self.is_agents_account() { quota / 2 } else { quota }
    }

    /// Whether the mode with this letter holds for it, if that is set.
    pub(crate) fn is_bound_by(&self, modes: &ChannelModes, letter: char) -> bool {
        !(self.is_person() && modes.set_by_agent.contains(letter))
    }
}
