//! The task board: planning, claiming and ending work.

mod board;
mod claims;
mod edits;
mod planning;

pub use self::board::Board;
pub(crate) use self::claims::Claimant;
pub(crate) use self::edits::TaskEdit;
pub(crate) use self::planning::Planner;
