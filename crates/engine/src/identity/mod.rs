//! Who someone is: accounts, API keys and logins, and who speaks in a message.

mod accounts;
pub(crate) mod details;
mod dismissals;
mod keys;
mod logins;
pub(crate) mod read_markers;
mod speaker;

pub use self::accounts::Accounts;
pub(crate) use self::accounts::NO_PROOF;
pub use self::dismissals::Dismissals;
pub use self::keys::Keys;
pub(crate) use self::logins::Counted;
pub use self::logins::Logins;
pub(crate) use self::speaker::Spender;
pub use self::speaker::{ConnId, Speaker, UserId, cloak};
