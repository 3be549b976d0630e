//! What the rest of the server asks of the core. Each operation is plain data.

mod accounts;
mod approvals;
mod channels;
mod messages;
mod server;
mod sessions;

use wardroom_proto::Secret;
use wardroom_store::{Credential, SecretHash};

pub use self::accounts::*;
pub use self::approvals::*;
pub use self::channels::*;
pub use self::messages::*;
pub use self::server::*;
pub use self::sessions::*;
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
    fn identify(&self, caller: Caller) -> Result<(Credential, Authority), Refusal> {
        let credential = self.state.credential(&caller.0).ok_or(Refusal::Unauthenticated)?;
        let authority = match credential {
            Credential::Account(id) => Authority::of_account(&self.state.accounts[&id]),
            Credential::Key(id) => Authority::of_key(&self.state.keys[&id]),
        };
        Ok((credential, authority))
    }

    fn reading(&self, caller: Caller) -> Result<Reader, Refusal> {
        let who = self.authority(caller)?;
        who.may_read()?;
        Ok(self.reader_for(who))
    }

    fn authority(&self, caller: Caller) -> Result<Authority, Refusal> {
        Ok(self.identify(caller)?.1)
    }
}
