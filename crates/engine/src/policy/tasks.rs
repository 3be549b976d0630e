//! Who may plan work, and who may do it.

use wardroom_proto::Role;

use super::{Authority, Ruling, require};

impl Authority {
    /// Planners create, change, assign and cancel tasks, and end others' work on them.
    pub(crate) fn may_plan(&self) -> Ruling {
        let leads = matches!(self.role(), Some(Role::Operator | Role::Orchestrator));
        require(
            leads || self.is_admin(),
            "only an operator or an orchestrator plans tasks, or ends another's work on one",
        )
    }

    pub(crate) fn may_hold_tasks(&self) -> Ruling {
        let works = self.role().is_some_and(|role| role != Role::Observer);
        require(works || self.is_admin(), "only an account that is not an observer works on tasks")
    }
}
