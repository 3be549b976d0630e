//! What the rest of the server asks of the core. Each operation is plain data.

mod accounts;
mod approvals;
mod bots;
mod channel_setup;
mod channels;
mod claims;
mod keys;
mod messages;
mod patch;
mod people;
mod planning;
mod reading;
mod server;
mod sessions;

use wardroom_proto::{ChannelName, Secret};
use wardroom_store::SecretHash;

pub use self::accounts::*;
pub use self::approvals::*;
pub use self::bots::*;
pub use self::channel_setup::*;
pub use self::channels::*;
pub use self::claims::*;
pub use self::keys::*;
pub use self::messages::*;
pub use self::patch::*;
pub use self::people::*;
pub use self::planning::*;
pub use self::reading::*;
pub use self::server::*;
pub use self::sessions::*;
use super::audit::Actor;
use super::{Authority, Core, Reader, Refusal};

pub trait Operation: Send + 'static {
    type Output: Send + 'static;

    /// Whether it is answered only after earlier writes, even if it makes none.
    const WAITS_FOR_COMMIT: bool = false;

    /// Checks everything before it changes anything: a refusal undoes nothing.
    fn apply(self, core: &mut Core) -> Result<Self::Output, Refusal>;
}

/// Whoever presented a bearer token. Each operation looks it up afresh, so a token stops
/// working the moment it is rotated or deleted.
#[derive(Clone, Copy)]
pub struct Caller(SecretHash);

impl Caller {
    pub fn new(token: &Secret) -> Self {
        Self(crate::secrets::hash_token(token))
    }
}

impl Core {
    fn authority(&self, caller: Caller) -> Result<Authority, Refusal> {
        Ok(self.holder_of(&caller.0)?.1)
    }

    fn reading(&self, caller: Caller, channel: Option<&ChannelName>) -> Result<Reader, Refusal> {
        let who = self.authority(caller)?;
        who.may_read(channel)?;
        Ok(self.reader_for(&who))
    }

    fn admin(&self, caller: Caller) -> Result<Actor, Refusal> {
        let who = self.authority(caller)?;
        who.may_administer()?;
        Ok(self.actor(&who))
    }
}

/// Free text that is shown on one line.
fn check_line(field: &str, text: &str, max_bytes: usize) -> Result<(), Refusal> {
    if text.len() > max_bytes || text.contains(char::is_control) {
        return Err(Refusal::Invalid(format!("`{field}` is one line of up to {max_bytes} bytes")));
    }
    Ok(())
}
