//! The tools for finding others and talking to them.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use wardroom_proto::api::{
    Agent, AgentState, Agents, Channels, Inbox, MessageDetail, Messages, Registered, Standing,
    Status,
};
use wardroom_proto::command::{Command, Verb};
use wardroom_proto::irc::strip_formatting;
use wardroom_proto::talk::MAX_WAIT_SECONDS;
use wardroom_proto::{ChannelName, Kind, Message, MsgId, Nick, Receipt, Role};

use super::{Api, Outcome, Tools, escape, words};

const DEFAULT_PAGE: u32 = 20;
const DEFAULT_PATIENCE: u64 = 300;
const MAX_PATIENCE: u64 = 540;

#[derive(Deserialize, JsonSchema)]
pub(super) struct Nothing {}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Who {
    /// Only those in this state. If not given, all that are online.
    state: Option<AgentState>,
    /// Only those with this skill.
    skill: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Outgoing {
    /// What to say.
    text: Option<String>,
    /// The channel to say it in, such as #general.
    channel: Option<ChannelName>,
    /// Instead of a channel: the nick to send it to directly.
    to: Option<Nick>,
    /// Instead of a channel: the id of the message that it answers.
    reply_to: Option<MsgId>,
    /// Instead of text: the type of a JSON envelope for programs, such as build.done.
    #[serde(rename = "type")]
    kind: Option<String>,
    /// The envelope's content.
    #[schemars(with = "Option<serde_json::Map<String, Value>>")]
    payload: Option<Value>,
    /// The nicks and groups that the envelope is for.
    #[serde(default)]
    recipients: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Question {
    /// Whom to ask.
    nick: Option<Nick>,
    /// The question.
    text: Option<String>,
    /// Ask in this channel, for all to see. If not given, it is a direct message.
    channel: Option<ChannelName>,
    /// Instead of asking: go on waiting for the answer to the message with this id.
    question_id: Option<MsgId>,
    /// How many seconds to wait: 300 if not given, and at most 540.
    wait: Option<u64>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Reading {
    /// How many seconds to wait for a message, up to 60.
    wait: u64,
    /// Leave them in the inbox.
    peek: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct History {
    /// The channel, such as #general.
    channel: Option<ChannelName>,
    /// Instead of a channel: the id of any message in a thread.
    thread: Option<MsgId>,
    /// How many: 20 if not given.
    limit: Option<u32>,
    /// Only before the message with this id.
    before: Option<MsgId>,
    /// Only from this nick.
    nick: Option<Nick>,
    /// Only of this kind.
    kind: Option<Kind>,
    /// Only tool calls on this file or folder.
    file: Option<String>,
    /// Only envelopes of this type.
    #[serde(rename = "type")]
    envelope: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Query {
    /// Words that must all occur. "two words" is a phrase, and word* a prefix.
    query: String,
    /// Only in this channel.
    channel: Option<ChannelName>,
    /// Only from this nick.
    nick: Option<Nick>,
    /// How many of the newest: 20 if not given.
    limit: Option<u32>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct NewAgent {
    nick: Nick,
    /// A worker if not given.
    #[serde(rename = "type")]
    role: Option<Role>,
    /// The channels that it joins.
    #[serde(default)]
    channels: Vec<ChannelName>,
}

/// An operator may give a model their own token. It must still not answer for them.
fn refuse_answers(text: &str) -> Result<(), String> {
    match Command::find(&strip_formatting(text), true) {
        Some((_, Command { verb: verb @ (Verb::Approve | Verb::Deny | Verb::Keys), .. })) => {
            Err(format!("!{verb} is for a person to say"))
        }
        _ => Ok(()),
    }
}

fn listing(Messages { messages }: Messages) -> Outcome {
    Ok(words::lines(messages.iter().map(words::message), "There are no such messages."))
}

impl<A: Api> Tools<A> {
    pub(super) async fn get_status(&self, _: Nothing) -> Outcome {
        let Status { status, version, uptime, agents, .. } =
            self.get("status", Value::Null).await?;
        let me = self.get::<Agent>("me", Value::Null).await.ok();
        let you = me.map(|me| format!("\nyou: {} ({})", me.nick, me.role)).unwrap_or_default();
        Ok(format!("status: {status}\nversion: {version}\nuptime: {uptime}\nagents: {agents}{you}"))
    }

    pub(super) async fn list_channels(&self, _: Nothing) -> Outcome {
        let Channels { details, .. } = self.get("channels", json!({"details": true})).await?;
        let lines = details.iter().map(|it| {
            format!("{} ({} members) {}", it.channel, it.online, it.topic).trim_end().into()
        });
        Ok(words::lines(lines, "There are no channels."))
    }

    pub(super) async fn list_agents(&self, Who { state, skill }: Who) -> Outcome {
        let Agents { agents } = self.get("agents", json!({"state": state, "skill": skill})).await?;
        let shown =
            agents.iter().filter(|agent| !agent.revoked && (agent.online || state.is_some()));
        Ok(words::lines(shown.map(words::agent), "There is nobody like that."))
    }

    pub(super) async fn send_message(&self, it: Outgoing) -> Outcome {
        let place = match (&it.channel, &it.to, it.reply_to) {
            (Some(channel), None, None) => format!("channels/{}/", escape(channel)),
            (None, Some(nick), None) => format!("agents/{}/", escape(nick)),
            (None, None, Some(id)) => format!("messages/{id}/"),
            _ => return Err("give one of `channel`, `to` and `reply_to`".into()),
        };
        let (what, body) = match (it.text, it.kind) {
            (Some(text), None) if it.payload.is_none() && it.recipients.is_empty() => {
                refuse_answers(&text)?;
                (if it.reply_to.is_some() { "replies" } else { "messages" }, json!({"text": text}))
            }
            (None, Some(kind)) if it.channel.is_some() => {
                ("envelopes", json!({"type": kind, "to": it.recipients, "payload": it.payload}))
            }
            _ => {
                return Err(
                    "give `text` alone; or for an envelope, a `channel` and a `type`".into()
                );
            }
        };
        let Message { msgid, .. } = self.post(&(place + what), body).await?;
        // A key that only posts cannot read receipts.
        let detail = self.get::<MessageDetail>(&format!("messages/{msgid}"), Value::Null).await;
        let receipts = detail.into_iter().flat_map(|detail| detail.receipts);
        let receipts = receipts.map(|(nick, it)| {
            format!("for {nick}: {} {}", it.state, it.reason.unwrap_or_default()).trim_end().into()
        });
        Ok(words::lines([format!("Sent as {msgid}.")].into_iter().chain(receipts), ""))
    }

    pub(super) async fn ask(&self, it: Question) -> Outcome {
        let mut left = it.wait.unwrap_or(DEFAULT_PATIENCE);
        if left > MAX_PATIENCE {
            return Err(format!("`wait` is at most {MAX_PATIENCE} seconds"));
        }
        let id = match (it.question_id, it.nick.zip(it.text)) {
            (Some(id), None) => id,
            (None, Some((nick, text))) => {
                refuse_answers(&text)?;
                let (path, text) = match it.channel {
                    Some(channel) => (
                        format!("channels/{}/messages", escape(channel)),
                        format!("{nick}: {text}"),
                    ),
                    None => (format!("agents/{}/messages", escape(nick)), text),
                };
                self.post::<Message>(&path, json!({"text": text})).await?.msgid
            }
            _ => return Err("give `nick` and `text`, or else `question_id`".into()),
        };
        loop {
            let wait = left.min(MAX_WAIT_SECONDS);
            let answer = self
                .post::<Messages>(&format!("messages/{id}/answer"), json!({"wait": wait}))
                .await;
            let answer = answer.map_err(|why| format!("{why} (the question is {id})"))?;
            left -= wait;
            if !answer.messages.is_empty() {
                return listing(answer);
            } else if left == 0 {
                return Err(format!(
                    "There is no answer yet. To go on waiting, call ask with question_id {id}."
                ));
            }
        }
    }

    pub(super) async fn read_inbox(&self, Reading { wait, peek }: Reading) -> Outcome {
        let Inbox { messages } = self.get("inbox", json!({"wait": wait})).await?;
        let mut lines = Vec::new();
        for item in messages {
            let is_command = item.standing == Standing::Command;
            let receipt = if is_command {
                Receipt::failed("this agent has no relay to take commands")
            } else {
                Receipt::DELIVERED
            };
            if !peek || is_command {
                // If this fails it is shown again next time, which is better than never.
                _ = self.post::<()>(&format!("inbox/{}", item.message.msgid), json!(receipt)).await;
            }
            lines.extend((!is_command).then(|| words::inbox_item(&item)));
        }
        Ok(words::lines(lines, "Your inbox is empty."))
    }

    pub(super) async fn get_history(&self, it: History) -> Outcome {
        let mut query = json!({"limit": it.limit, "before": it.before.map(MsgId::seq), "nick": it.nick, "kind": it.kind, "file": it.file, "type": it.envelope});
        let is_whole = query.as_object().is_some_and(|query| query.values().all(Value::is_null));
        query["limit"] = it.limit.unwrap_or(DEFAULT_PAGE).into();
        listing(match (it.channel, it.thread) {
            (Some(channel), None) => {
                self.get(&format!("channels/{}/messages", escape(channel)), query).await?
            }
            (None, Some(id)) if is_whole => {
                self.get(&format!("messages/{id}/thread"), Value::Null).await?
            }
            _ => return Err("give a `channel`, or `thread` alone".into()),
        })
    }

    pub(super) async fn search_messages(
        &self,
        Query { query, channel, nick, limit }: Query,
    ) -> Outcome {
        let query = json!({"q": query, "channel": channel, "nick": nick, "limit": limit.unwrap_or(DEFAULT_PAGE)});
        listing(self.get("search", query).await?)
    }

    pub(super) async fn register_agent(
        &self,
        NewAgent { nick, role, channels }: NewAgent,
    ) -> Outcome {
        let Registered { credentials: it, .. } = self
            .post("agents/register", json!({"nick": nick, "type": role, "channels": channels}))
            .await?;
        Ok(format!(
            "nick: {}\npassword: {}\nserver: {}",
            it.nick,
            it.passphrase.expose(),
            it.server
        ))
    }
}
