use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{
    DeleteAgent, GetAgent, KeepOnline, ListAgents, PatchAgent, Register, Revoke, Rotate,
    SetActivity,
};
use wardroom_proto::api::{Activity, Agent, AgentPatch, BulkDeleted, Registration};
use wardroom_proto::engagement::Signed;
use wardroom_proto::{ChannelName, Nick, Secret};

use crate::{Session, new_token};

const MAX_BULK: usize = 1000;

impl Session {
    /// Gives the new account's passphrase and terms.
    pub async fn register(&self, registration: Registration) -> Result<(Secret, Signed), Refusal> {
        let ((passphrase, hash), signer) = (new_token()?, self.service.signer().await?);
        let register = Register { caller: self.caller, registration, passphrase: hash };
        Ok((passphrase, signer.issue(self.hub().perform(register).await?)?))
    }

    /// Gives the account's own spelling of its name, and its new passphrase.
    pub async fn rotate(&self, nick: Nick, unless_live: bool) -> Result<(Nick, Secret), Refusal> {
        let (passphrase, hash) = new_token()?;
        let rotate = Rotate { caller: self.caller, nick, passphrase: hash, unless_live };
        Ok((self.hub().perform(rotate).await?, passphrase))
    }

    pub async fn revoke(&self, nick: Nick) -> Result<(), Refusal> {
        self.hub().perform(Revoke(self.caller, nick)).await
    }

    /// With no nick, the session's own account.
    pub async fn agent(&self, nick: Option<Nick>) -> Result<Agent, Refusal> {
        self.hub().perform(GetAgent(self.caller, nick)).await
    }

    pub async fn agents(&self, skill: Option<&str>) -> Result<Vec<Agent>, Refusal> {
        let mut agents = self.hub().perform(ListAgents(self.caller)).await?;
        if let Some(skill) = skill.map(str::to_lowercase) {
            agents.retain(|agent| agent.skills.iter().any(|own| own.to_lowercase() == skill));
        }
        Ok(agents)
    }

    pub async fn patch_agent(&self, nick: Nick, patch: AgentPatch) -> Result<(), Refusal> {
        self.hub().perform(PatchAgent(self.caller, nick, patch)).await
    }

    pub async fn set_activity(&self, activity: Activity) -> Result<(), Refusal> {
        self.hub().perform(SetActivity(self.caller, activity)).await
    }

    pub async fn keep_online(&self, channel: ChannelName, nick: Nick) -> Result<(), Refusal> {
        self.hub().perform(KeepOnline(self.caller, channel, nick)).await
    }

    pub async fn delete_agent(&self, nick: Nick) -> Result<(), Refusal> {
        self.hub().perform(DeleteAgent(self.caller, nick)).await?;
        // The account is gone either way, and the background sweep tries again.
        _ = self.service.fail_orphans().await;
        Ok(())
    }

    /// One that fails does not stop the rest.
    pub async fn delete_agents(&self, names: Vec<String>) -> Result<BulkDeleted, Refusal> {
        self.authority().may_manage_agents()?;
        if !(1..=MAX_BULK).contains(&names.len()) {
            return Err(Refusal::Invalid(format!("give 1 to {MAX_BULK} `nicks`")));
        }
        let mut outcome = BulkDeleted::default();
        for name in names {
            let deleted = match name.parse::<Nick>() {
                Ok(nick) => self.delete_agent(nick).await.map_err(|why| why.to_string()),
                Err(why) => Err(why.to_string()),
            };
            match deleted {
                Ok(()) => outcome.deleted += 1,
                Err(why) => {
                    outcome.failed += 1;
                    outcome.errors.insert(name, why);
                }
            }
        }
        Ok(outcome)
    }
}
