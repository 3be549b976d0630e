use wardroom_ircd::ops::{
    DeleteAgent, GetAgent, ListAgents, Register, Rotate, SetActivity, SetChannels,
};
use wardroom_ircd::{Refusal, secrets};
use wardroom_proto::api::{Activity, Agent, Credentials, Registration};
use wardroom_proto::{ChannelName, Nick, Secret};
use wardroom_store::SecretHash;

use crate::Session;

fn new_passphrase() -> Result<(Secret, SecretHash), Refusal> {
    let passphrase = secrets::generate_token().map_err(|e| Refusal::Internal(e.to_string()))?;
    let hash = secrets::hash_token(&passphrase);
    Ok((passphrase, hash))
}

impl Session {
    pub async fn register(&self, registration: Registration) -> Result<Credentials, Refusal> {
        let ((passphrase, hash), nick) = (new_passphrase()?, registration.nick.clone());
        self.hub()
            .perform(Register { caller: self.caller, registration, passphrase: hash })
            .await?;
        Ok(Credentials { nick, passphrase })
    }

    pub async fn rotate(&self, nick: Nick, unless_live: bool) -> Result<Credentials, Refusal> {
        let (passphrase, hash) = new_passphrase()?;
        let rotate = Rotate { caller: self.caller, nick, passphrase: hash, unless_live };
        Ok(Credentials { nick: self.hub().perform(rotate).await?, passphrase })
    }

    /// With no nick, the session's own account.
    pub async fn agent(&self, nick: Option<Nick>) -> Result<Agent, Refusal> {
        self.hub().perform(GetAgent(self.caller, nick)).await
    }

    pub async fn agents(&self) -> Result<Vec<Agent>, Refusal> {
        self.hub().perform(ListAgents(self.caller)).await
    }

    pub async fn set_channels(
        &self,
        nick: Nick,
        channels: Vec<ChannelName>,
    ) -> Result<(), Refusal> {
        self.hub().perform(SetChannels(self.caller, nick, channels)).await
    }

    pub async fn set_activity(&self, activity: Activity) -> Result<(), Refusal> {
        self.hub().perform(SetActivity(self.caller, activity)).await
    }

    pub async fn delete_agent(&self, nick: Nick) -> Result<(), Refusal> {
        self.hub().perform(DeleteAgent(self.caller, nick)).await?;
        // The account is gone either way, and the background sweep tries again.
        _ = self.service.fail_orphans().await;
        Ok(())
    }
}
