use wardroom_ircd::ops::{
    AddAdmin, DeleteAgent, GetAgent, ListAgents, PatchAgent, Register, Rotate, SetActivity,
    SetPassword,
};
use wardroom_ircd::{Refusal, secrets};
use wardroom_proto::api::{Activity, Agent, AgentPatch, Credentials, Registration};
use wardroom_proto::{Nick, Secret};
use wardroom_store::{Proof, SecretHash};

use crate::Session;

/// What fits in a SASL exchange.
const MAX_PASSWORD_BYTES: usize = 4096;

fn internal(error: impl ToString) -> Refusal {
    Refusal::Internal(error.to_string())
}

fn new_passphrase() -> Result<(Secret, SecretHash), Refusal> {
    let passphrase = secrets::generate_token().map_err(internal)?;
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

    pub async fn patch_agent(&self, nick: Nick, patch: AgentPatch) -> Result<(), Refusal> {
        self.hub().perform(PatchAgent(self.caller, nick, patch)).await
    }

    pub async fn add_admin(&self, nick: Nick, password: Secret) -> Result<(), Refusal> {
        self.hub().perform(AddAdmin(self.caller, nick, self.hash(password).await?)).await
    }

    /// With no password, generates one and gives it.
    pub async fn set_password(
        &self,
        nick: Nick,
        password: Option<Secret>,
    ) -> Result<Option<Secret>, Refusal> {
        let generated =
            password.is_none().then(secrets::generate_password).transpose().map_err(internal)?;
        let proof = self.hash(password.or(generated.clone()).unwrap_or(Secret::new(""))).await?;
        self.hub().perform(SetPassword(self.caller, nick, proof)).await?;
        Ok(generated)
    }

    async fn hash(&self, password: Secret) -> Result<Proof, Refusal> {
        // Before the slow part, so that only an admin can make the server do it.
        self.identity.reader.authority.may_administer()?;
        let text = password.expose();
        if text.is_empty() || text.len() > MAX_PASSWORD_BYTES || text.contains('\0') {
            return Err(Refusal::Invalid(format!(
                "a password is 1 to {MAX_PASSWORD_BYTES} bytes, with no NUL"
            )));
        }
        tokio::task::spawn_blocking(move || secrets::hash_password(&password))
            .await
            .map_err(internal)?
            .map_err(internal)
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
