//! Which entries of the log set a webhook off, and what each says.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_proto::api::AgentState;
use wardroom_proto::webhook::{Destination, Trigger};
use wardroom_proto::{Event, EventKind, Message, MsgId, Nick, Receipt, Role, Timestamp};
use wardroom_service::Hub;
use wardroom_service::ops::{AllApprovals, LookUpAccount};
use wardroom_store::{AccountId, Body, Entry};

use crate::bot::Failure;

/// A relay reports a request and its state apart. Within this, they are one piece of news.
const SAME_BLOCK: Duration = Duration::from_secs(5);

#[derive(Serialize)]
pub(super) struct News {
    #[serde(skip)]
    pub(super) trigger: Trigger,
    /// The agent, whoever was mentioned, or the sender.
    pub(super) nick: Nick,
    pub(super) text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) message: Option<Message>,
}

/// The agents that are not idle.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory(BTreeMap<AccountId, Busy>);

#[derive(Default, Serialize, Deserialize)]
struct Busy {
    has_worked: bool,
    /// When it was last said to be blocked, and whether by its state.
    told: Option<(Timestamp, bool)>,
}

fn passes(filter: &Destination, message: &Message) -> bool {
    let is_in_channel = message.channel.as_ref().is_some_and(|name| filter.channels.contains(name));
    (filter.channels.is_empty() || is_in_channel)
        && (filter.kinds.is_empty() || filter.kinds.contains(&message.kind))
}

fn of_message(trigger: Trigger, nick: &Nick, message: Message) -> News {
    let place =
        message.channel.as_ref().map_or("directly".into(), |channel| format!("in {channel}"));
    News {
        trigger,
        nick: nick.clone(),
        text: format!("{} {place}: {}", message.nick, message.text),
        message: Some(message),
    }
}

async fn message(hub: &Hub, id: MsgId) -> Result<Option<Message>, Failure> {
    Ok(hub.store().entry(id.seq()).await?.and_then(Entry::into_message))
}

impl Memory {
    pub(super) async fn news(
        &mut self,
        filter: &Destination,
        entry: &Entry,
        hub: &Hub,
    ) -> Result<Option<News>, Failure> {
        let wants = |trigger| filter.events.contains(&trigger);
        let event = match &entry.body {
            Body::Message { message, .. } => {
                let is_wanted =
                    wants(Trigger::Message) && message.channel.is_some() && passes(filter, message);
                return Ok(
                    is_wanted.then(|| of_message(Trigger::Message, &message.nick, message.clone()))
                );
            }
            Body::Event(event) => event,
        };
        match (&event.kind, entry.parties.recipient, entry.parties.account) {
            (EventKind::Receipt { message: id, receipt }, Some(recipient), _)
                if wants(Trigger::Mention) && *receipt == Receipt::QUEUED =>
            {
                let is_watched = match &filter.nicks[..] {
                    [] => hub
                        .perform(LookUpAccount(recipient))
                        .await?
                        .is_some_and(|who| who.role == Role::Operator),
                    nicks => nicks.contains(&event.nick),
                };
                let message = if is_watched { message(hub, *id).await? } else { None };
                // A bot's direct answer is to someone who has just asked.
                let message = message.filter(|it| {
                    passes(filter, it) && !(it.role == Role::Bot && it.reply_to.is_some())
                });
                Ok(message.map(|message| of_message(Trigger::Mention, &event.nick, message)))
            }
            (_, _, Some(agent)) => {
                match self.change(agent, event).filter(|trigger| wants(*trigger)) {
                    Some(trigger) => of_agent(trigger, filter, agent, event, hub).await,
                    None => Ok(None),
                }
            }
            _ => Ok(None),
        }
    }

    fn change(&mut self, agent: AccountId, event: &Event) -> Option<Trigger> {
        let by_state = match event.kind {
            EventKind::Approval { .. } => false,
            EventKind::State { state: AgentState::Blocked } => true,
            EventKind::State { state: AgentState::Working } => {
                self.0.insert(agent, Busy { has_worked: true, told: None });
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
        let is_told = told.take().is_some_and(|(at, was_by_state)| {
            was_by_state != by_state && event.at <= at + SAME_BLOCK
        });
        *told = (!is_told).then_some((event.at, by_state));
        (!is_told).then_some(Trigger::Blocked)
    }
}

async fn of_agent(
    trigger: Trigger,
    filter: &Destination,
    id: AccountId,
    event: &Event,
    hub: &Hub,
) -> Result<Option<News>, Failure> {
    let (agent, nick) = (hub.perform(LookUpAccount(id)).await?, event.nick.clone());
    let mut channels = agent.iter().flat_map(|agent| &agent.channels).chain(&event.channel);
    if !filter.channels.is_empty() && !channels.any(|name| filter.channels.contains(name)) {
        return Ok(None);
    }
    let request = match event.kind {
        EventKind::Approval { message, .. } => Some(message),
        _ if trigger == Trigger::Blocked => hub
            .perform(AllApprovals)
            .await?
            .iter()
            .rfind(|open| open.nick == nick)
            .map(|open| open.message),
        _ => None,
    };
    let message = match request {
        Some(id) => message(hub, id).await?,
        None => None,
    };
    let activity = agent.and_then(|agent| {
        agent.activity.activity.filter(|_| agent.activity.state == AgentState::Blocked)
    });
    let text = match (trigger, message.as_ref().map(|message| &message.text).or(activity.as_ref()))
    {
        (Trigger::Finished, _) => format!("{nick} has finished"),
        (_, Some(why)) => format!("{nick} is blocked: {why}"),
        (_, None) => format!("{nick} is blocked"),
    };
    Ok(Some(News { trigger, nick, text, message }))
}
