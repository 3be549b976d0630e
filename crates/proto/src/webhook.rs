//! Webhooks that herald sends.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::endpoint::endpoints;
use crate::word::word_enum;
use crate::{ChannelName, Kind, Nick, Secret};

endpoints! {
    /// List webhooks
    ListWebhooks: GET "/v1/webhooks" => 200 Webhooks;
    /// Add a webhook
    AddWebhook: POST "/v1/webhooks" body(Destination) => 201 Webhook;
    /// Delete a webhook
    DeleteWebhook: DELETE "/v1/webhooks/{id}" path(id: String) => 204;
}

word_enum! {
    /// What sets a webhook off.
    pub enum Trigger {
        /// An agent waits for a person.
        Blocked = "blocked",
        /// An agent has finished its turn.
        Finished = "finished",
        /// A message addresses an operator, or one of `nicks`.
        Mention = "mention",
        /// A message is posted to a channel.
        Message = "message",
    }
}

word_enum! {
    /// The form of a webhook's body.
    #[derive(Default)]
    pub enum BodyFormat {
        /// `{type, timestamp, data}`.
        #[default]
        Json = "json",
        /// Plain text, with ntfy's headers.
        Ntfy = "ntfy",
        /// A Slack incoming webhook's.
        Slack = "slack",
    }
}

/// `POST /v1/webhooks`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Destination {
    /// Where to post. Once stored, only its origin is shown, since the rest is often a secret.
    pub url: String,
    /// The form of the body.
    #[serde(default)]
    pub format: BodyFormat,
    /// If empty: `blocked` and `mention`. With `channels` or `kinds` it is `message` instead, or
    /// `mention` if there are `nicks`.
    #[serde(default)]
    pub events: Vec<Trigger>,
    /// Only in these channels, or of agents in them.
    #[serde(default)]
    pub channels: Vec<ChannelName>,
    /// Only messages of these kinds.
    #[serde(default)]
    pub kinds: Vec<Kind>,
    /// Whose mentions count; every operator's if empty.
    #[serde(default)]
    pub nicks: Vec<Nick>,
}

/// A webhook.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Webhook {
    /// Its id.
    pub id: String,
    /// Where it goes, and for what.
    #[serde(flatten)]
    pub destination: Destination,
    /// The `whsec_…` that signs it, shown only when it is created.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<Secret>,
    /// Why the latest delivery failed, until one succeeds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_error: Option<String>,
}

/// `GET /v1/webhooks`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Webhooks {
    /// Oldest first.
    pub webhooks: Vec<Webhook>,
}
