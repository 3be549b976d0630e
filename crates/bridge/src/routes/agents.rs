use wardroom_proto::api::*;
use wardroom_proto::engagement::Verdict;
use wardroom_proto::{Nick, Secret};

use crate::Bridge;
use crate::caller::Caller;
use crate::request::refuse_team;
use crate::table::Table;

pub(super) fn routes(table: &mut Table) {
    table.on(async |Caller { session, .. }, GetMe {}| Ok(session.agent(None).await?));
    table.on(async |Caller { session, .. }, SetActivity { body }| {
        Ok(session.set_activity(body).await?)
    });
    table.on(async |Caller { session, .. }, ListAgents { query }| {
        refuse_team(query.team.as_deref())?;
        let skill = query.skill.as_deref().filter(|skill| !skill.is_empty());
        let mut agents = session.agents(skill).await?;
        agents.retain(|agent| query.state.is_none_or(|state| agent.activity.state == state));
        Ok(Agents { agents })
    });
    table.on(async |Caller { bridge, session }, RegisterAgent { body }| {
        let (passphrase, payload) = session.register(body).await?;
        let credentials = credentials(&bridge, payload.payload.nick.clone(), passphrase);
        Ok(Registered { credentials, payload })
    });
    table.on(async |Caller { session, .. }, DeleteAgents { body }| {
        Ok(session.delete_agents(body.nicks).await?)
    });
    table.on(async |Caller { session, .. }, GetAgent { nick }| {
        Ok(session.agent(Some(nick)).await?)
    });
    table.on(async |Caller { session, .. }, PatchAgent { nick, body }| {
        Ok(session.patch_agent(nick, body).await?)
    });
    table.on(async |Caller { session, .. }, DeleteAgent { nick }| {
        Ok(session.delete_agent(nick).await?)
    });
    table.on(async |Caller { bridge, session }, RotateAgent { nick, body }| {
        let (nick, passphrase) = session.rotate(nick, body.unless_live).await?;
        Ok(credentials(&bridge, nick, passphrase))
    });
    table.on(async |Caller { session, .. }, RevokeAgent { nick }| Ok(session.revoke(nick).await?));
    table.on(async |Caller { session, .. }, KeepOnline { channel, body }| {
        Ok(session.keep_online(channel, body.nick).await?)
    });
    table.on(async |Caller { session, .. }, VerifyPayload { body }| {
        Ok(Verdict { valid: session.verify(&body.payload, &body.signature).await? })
    });
    table.on(async |Caller { session, .. }, GetRelayConfig { query }| {
        let channel_resolutions = session.mirror_detail().await?;
        let terms = match query.nick {
            Some(nick) => session.agent(Some(nick)).await?.config.terms,
            None => Default::default(),
        };
        Ok(RelayConfig {
            channel_resolutions,
            agent_prompt: terms.system_prompt,
            agent_model: terms.model,
            agent_temperature: terms.temperature,
            agent_tool_allowlist: terms.tool_allowlist,
        })
    });
}

fn credentials(bridge: &Bridge, nick: Nick, passphrase: Secret) -> Credentials {
    let server = bridge.settings.irc_addr.to_string();
    Credentials { nick, password: passphrase.clone(), passphrase, server }
}
