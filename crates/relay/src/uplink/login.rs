//! Getting an account for the session, and giving it up.

use wardroom_client::{Client, Error};
use wardroom_proto::api::{Registration, Rotation};
use wardroom_proto::{ChannelName, Nick, Role, Secret};

use crate::Locate;

pub(crate) struct Login {
    locate: Locate,
    nick: Nick,
    channels: Vec<ChannelName>,
    passphrase: Option<Secret>,
}

/// The server, as the session's own account.
pub(super) struct Account {
    pub(super) client: Client,
    /// Whether this is another account than at the last login, with an inbox of its own.
    pub(super) is_new: bool,
    nick: Nick,
    ephemeral: bool,
    key: Client,
}

impl Login {
    pub(crate) fn new(locate: Locate, nick: Nick, channels: Vec<ChannelName>) -> Self {
        Self { locate, nick, channels, passphrase: None }
    }

    pub(super) async fn log_in(&mut self) -> Result<Account, Error> {
        let endpoint = (self.locate)().map_err(Error::Setup)?;
        let key = Client::new(&endpoint.url, endpoint.token.clone())?;
        if let Some(passphrase) = self.passphrase.clone() {
            match Account::open(&key, passphrase, false).await {
                // The account was reaped during an outage, or the server has a new database.
                Err(error) if error.status() == Some(401) => self.passphrase = None,
                other => return other,
            }
        }
        let passphrase = self.obtain(&key, endpoint.token).await?;
        Account::open(&key, self.passphrase.insert(passphrase).clone(), true).await
    }

    async fn obtain(&self, key: &Client, token: Secret) -> Result<Secret, Error> {
        let (nick, channels) = (self.nick.clone(), self.channels.clone());
        let registration =
            Registration { nick, role: Some(Role::Worker), channels, ephemeral: true };
        let refusal = match key.register(&registration).await {
            Ok(credentials) => return Ok(credentials.passphrase),
            Err(refusal) => refusal,
        };
        match refusal.status() {
            Some(403) if key.me().await.is_ok_and(|me| me.role != Role::Operator) => Ok(token),
            Some(409) if key.agent(&self.nick).await?.role != Role::Operator => {
                Ok(key.rotate(&self.nick, Rotation { unless_live: true }).await?.passphrase)
            }
            _ => Err(refusal),
        }
    }
}

impl Account {
    async fn open(key: &Client, passphrase: Secret, is_new: bool) -> Result<Self, Error> {
        let client = key.with_token(passphrase);
        let me = client.me().await?;
        Ok(Self { client, is_new, nick: me.nick, ephemeral: me.ephemeral, key: key.clone() })
    }

    pub(super) async fn sign_off(&self) -> Result<(), Error> {
        if self.ephemeral { self.key.delete_agent(&self.nick).await } else { Ok(()) }
    }
}
