//! Decides which log entries trigger a webhook, and what each notification says.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_engine::ops::bots;
use wardroom_model::{AccountId, Body, Entry};
use wardroom_proto::api::AgentState;
use wardroom_proto::webhook::{Destination, Trigger};
use wardroom_proto::{Event, EventKind, Message, MsgId, Nick, Receipt, Role, Timestamp};
use wardroom_service::Hub;

use crate::bot::BotResult;

/// A relay reports a request and its blocked state separately. Two such reports within this time
/// make one notification.
const DUPLICATE_WINDOW: Duration = Duration::from_secs(5);

#[derive(Serialize)]
pub(super) struct Notification {
    #[serde(skip)]
    pub(super) trigger: Trigger,
    /// This is the agent, the person mentioned or the sender, depending on the trigger.
    pub(super) nick: Nick,
    pub(super) text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) message: Option<Message>,
}

/// A sender remembers the agents that are not idle.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory(BTreeMap<AccountId, BusyAgent>);

#[derive(Default, Serialize, Deserialize)]
struct BusyAgent {
    has_worked: bool,
    /// This is when the agent was last reported as blocked, and whether a state event caused that.
    told: Option<(Timestamp, bool)>,
}

fn matches_filter(filter: &Destination, message: &Message) -> bool {
    let is_in_channel = message.channel.as_ref().is_some_and(|name| filter.channels.contains(name));
    (filter.channels.is_empty() || is_in_channel)
        && (filter.kinds.is_empty() || filter.kinds.contains(&message.kind))
}

fn message_notification(trigger: Trigger, nick: &Nick, message: Message) -> Notification {
    let place =
        message.channel.as_ref().map_or("directly".into(), |channel| format!("in {channel}"));
    Notification {
        trigger,
        nick: nick.clone(),
        text: format!("{} {place}: {}", message.nick, message.text),
        message: Some(message),
    }
}

async fn load_message(hub: &Hub, id: MsgId) -> BotResult<Option<Message>> {
    Ok(hub.store().entry(id.seq()).await?.and_then(Entry::into_message))
}

impl Memory {
    pub(super) async fn notification(
        &mut self,
        filter: &Destination,
        entry: &Entry,
        hub: &Hub,
    ) -> BotResult<Option<Notification>> {
        let wants = |trigger| filter.events.contains(&trigger);
        let event = match &entry.body {
            Body::Message { message, .. } => {
                let is_wanted = wants(Trigger::Message)
                    && message.channel.is_some()
                    && matches_filter(filter, message);
                return Ok(is_wanted.then(|| {
                    message_notification(Trigger::Message, &message.nick, message.clone())
                }));
            }
            Body::Event(event) => event,
        };
        match (&event.kind, entry.parties.recipient, entry.parties.account) {
            (EventKind::Receipt { message: id, receipt }, Some(recipient), _)
                if wants(Trigger::Mention) && *receipt == Receipt::QUEUED =>
            {
                let is_watched = match &filter.nicks[..] {
                    [] => hub
                        .with_step(move |step| bots::look_up_account(step, recipient))
                        .await?
                        .is_some_and(|who| who.role == Role::Operator),
                    nicks => nicks.contains(&event.nick),
                };
                let message = if is_watched { load_message(hub, *id).await? } else { None };
                // A bot's reply needs no notification, since its recipient has just asked.
                let message = message.filter(|it| {
                    matches_filter(filter, it) && !(it.role == Role::Bot && it.reply_to.is_some())
                });
                Ok(message
                    .map(|message| message_notification(Trigger::Mention, &event.nick, message)))
            }
            (_, _, Some(agent)) => {
                match self.record_event(agent, event).filter(|trigger| wants(*trigger)) {
                    Some(trigger) => agent_notification(trigger, filter, agent, event, hub).await,
                    None => Ok(None),
                }
            }
            _ => Ok(None),
        }
    }

    /// Records an agent's event, and returns the trigger that it sets off.
    fn record_event(&mut self, agent: AccountId, event: &Event) -> Option<Trigger> {
        let by_state = match event.kind {
            EventKind::Approval { .. } => false,
            EventKind::State { state: AgentState::Blocked } => true,
            EventKind::State { state: AgentState::Working } => {
                self.0.insert(agent, BusyAgent { has_worked: true, told: None });
                return None;
            }
            EventKind::State { state } => {
                let has_worked = self.0.remove(&agent).is_some_and(|busy| busy.has_worked);
                return (has_worked && state == AgentState::Idle).then_some(Trigger::Finished);
            }
            EventKind::Deleted => return self.0.remove(&agent).and(None),
            _ => return None,
        };
        let told = &mut self.0.entry(agent).or_default().told;
        let is_duplicate = told.take().is_some_and(|(at, was_by_state)| {
            was_by_state != by_state && event.at <= at + DUPLICATE_WINDOW
        });
        *told = (!is_duplicate).then_some((event.at, by_state));
        (!is_duplicate).then_some(Trigger::Blocked)
    }
}

async fn agent_notification(
    trigger: Trigger,
    filter: &Destination,
    id: AccountId,
    event: &Event,
    hub: &Hub,
) -> BotResult<Option<Notification>> {
    let agent = hub.with_step(move |step| bots::look_up_account(step, id)).await?;
    let nick = event.nick.clone();
    let mut channels = agent.iter().flat_map(|agent| &agent.channels).chain(&event.channel);
    if !filter.channels.is_empty() && !channels.any(|name| filter.channels.contains(name)) {
        return Ok(None);
    }
    let request = match event.kind {
        EventKind::Approval { message, .. } => Some(message),
        _ if trigger == Trigger::Blocked => hub
            .with_step(|step| bots::open_requests(step))
            .await?
            .iter()
            .rfind(|open| open.nick == nick)
            .map(|open| open.message),
        _ => None,
    };
    let message = match request {
        Some(id) => load_message(hub, id).await?,
        None => None,
    };
    let activity = agent.and_then(|agent| {
        agent.activity.activity.filter(|_| agent.activity.state == AgentState::Blocked)
    });
    let reason = message.as_ref().map(|message| &message.text).or(activity.as_ref());
    let text = match (trigger, reason) {
        (Trigger::Finished, _) => format!("{nick} has finished"),
        (_, Some(why)) => format!("{nick} is blocked: {why}"),
        (_, None) => format!("{nick} is blocked"),
    };
    Ok(Some(Notification { trigger, nick, text, message }))
}
