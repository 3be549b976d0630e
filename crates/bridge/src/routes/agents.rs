use axum::Json;
use axum::extract::State;
use axum::response::NoContent;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use wardroom_proto::api::{
    Activity, Agent, AgentPatch, AgentState, Agents, BulkDelete, BulkDeleted, Credentials,
    Registered, Registration, RelayConfig, Rotation,
};
use wardroom_proto::engagement::Verdict;
use wardroom_proto::{ChannelName, Nick, Secret};

use crate::Bridge;
use crate::error::ApiResult;
use crate::extract::{Auth, Body, Path, Query, refuse_team};
use crate::respond::Created;

fn credentials(bridge: &Bridge, nick: Nick, passphrase: Secret) -> Credentials {
    let server = bridge.settings.irc_addr.to_string();
    Credentials { nick, password: passphrase.clone(), passphrase, server }
}

pub(super) async fn register(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Body(registration): Body<Registration>,
) -> ApiResult<Created<Json<Registered>>> {
    let (passphrase, payload) = session.register(registration).await?;
    let credentials = credentials(&bridge, payload.payload.nick.clone(), passphrase);
    Ok(Created(Json(Registered { credentials, payload })))
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct ListQuery {
    /// Only those with this skill, in any case.
    skill: Option<String>,
    /// Only those in this state.
    state: Option<AgentState>,
    #[schemars(skip)]
    team: Option<String>,
}

pub(super) async fn list(
    Auth(session): Auth,
    Query(query): Query<ListQuery>,
) -> ApiResult<Json<Agents>> {
    refuse_team(query.team.as_deref())?;
    let skill = query.skill.as_deref().filter(|skill| !skill.is_empty());
    let mut agents = session.agents(skill).await?;
    agents.retain(|agent| query.state.is_none_or(|state| agent.activity.state == state));
    Ok(Json(Agents { agents }))
}

pub(super) async fn me(Auth(session): Auth) -> ApiResult<Json<Agent>> {
    Ok(Json(session.agent(None).await?))
}

pub(super) async fn get(Auth(session): Auth, Path(nick): Path<Nick>) -> ApiResult<Json<Agent>> {
    Ok(Json(session.agent(Some(nick)).await?))
}

pub(super) async fn rotate(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    Body(rotation): Body<Rotation>,
) -> ApiResult<Json<Credentials>> {
    let (nick, passphrase) = session.rotate(nick, rotation.unless_live).await?;
    Ok(Json(credentials(&bridge, nick, passphrase)))
}

pub(super) async fn delete(Auth(session): Auth, Path(nick): Path<Nick>) -> ApiResult<NoContent> {
    session.delete_agent(nick).await?;
    Ok(NoContent)
}

pub(super) async fn patch(
    Auth(session): Auth,
    Path(nick): Path<Nick>,
    Body(patch): Body<AgentPatch>,
) -> ApiResult<NoContent> {
    session.patch_agent(nick, patch).await?;
    Ok(NoContent)
}

pub(super) async fn set_state(
    Auth(session): Auth,
    Body(activity): Body<Activity>,
) -> ApiResult<NoContent> {
    session.set_activity(activity).await?;
    Ok(NoContent)
}

pub(super) async fn revoke(Auth(session): Auth, Path(nick): Path<Nick>) -> ApiResult<NoContent> {
    session.revoke(nick).await?;
    Ok(NoContent)
}

pub(super) async fn bulk_delete(
    Auth(session): Auth,
    Body(bulk): Body<BulkDelete>,
) -> ApiResult<Json<BulkDeleted>> {
    Ok(Json(session.delete_agents(bulk.nicks).await?))
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct Presence {
    nick: Nick,
}

pub(super) async fn presence(
    Auth(session): Auth,
    Path(channel): Path<ChannelName>,
    Body(presence): Body<Presence>,
) -> ApiResult<NoContent> {
    session.keep_online(channel, presence.nick).await?;
    Ok(NoContent)
}

/// The `payload` of a registration's answer.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Unverified {
    payload: Value,
    signature: String,
}

pub(super) async fn verify(
    Auth(session): Auth,
    Body(signed): Body<Unverified>,
) -> ApiResult<Json<Verdict>> {
    Ok(Json(Verdict { valid: session.verify(&signed.payload, &signed.signature).await? }))
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct RelayQuery {
    /// Adds this agent's terms.
    nick: Option<Nick>,
}

pub(super) async fn relay_config(
    Auth(session): Auth,
    Query(query): Query<RelayQuery>,
) -> ApiResult<Json<RelayConfig>> {
    let channel_resolutions = session.mirror_detail().await?;
    let terms = match query.nick {
        Some(nick) => session.agent(Some(nick)).await?.config.terms,
        None => Default::default(),
    };
    Ok(Json(RelayConfig {
        channel_resolutions,
        agent_prompt: terms.system_prompt,
        agent_model: terms.model,
        agent_temperature: terms.temperature,
        agent_tool_allowlist: terms.tool_allowlist,
    }))
}
