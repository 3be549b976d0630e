//! Messages with what a page needs to show them.

use std::collections::BTreeMap;

use axum::Json;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use wardroom_proto::envelope::Envelope;
use wardroom_proto::{Kind, Message, Nick, Receipt, Role};
use wardroom_service::{Refusal, Session};

use crate::error::ApiResult;
use crate::markdown;

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Extras {
    /// Add each answer's Markdown as safe HTML.
    html: bool,
    /// Add each message's receipts.
    receipts: bool,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Shown {
    #[serde(flatten)]
    message: Message,
    #[serde(skip_serializing_if = "Option::is_none")]
    html: Option<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    receipts: BTreeMap<Nick, Receipt>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct ShownPage {
    /// Oldest first.
    messages: Vec<Shown>,
}

/// Models write Markdown. A person's `*.rs` is meant as it stands.
pub(crate) fn is_markdown(message: &Message) -> bool {
    let is_agents = matches!(message.role, Role::Worker | Role::Orchestrator);
    message.kind == Kind::Reply
        || (is_agents && !message.is_mirrored() && Envelope::parse(&message.text).is_none())
}

impl Shown {
    pub(crate) fn with_html(message: Message) -> Self {
        let html = is_markdown(&message).then(|| markdown::render(&message.text)).flatten();
        Self { html, ..message.into() }
    }
}

impl From<Message> for Shown {
    fn from(message: Message) -> Self {
        Self { message, html: None, receipts: BTreeMap::new() }
    }
}

/// Rendering a full page can take long enough to hold other requests up.
pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Refusal::Internal(error.to_string()))
}

impl Extras {
    pub(crate) async fn show(
        self,
        session: &Session,
        messages: Vec<Message>,
    ) -> ApiResult<Json<ShownPage>> {
        let mut messages: Vec<_> = if self.html {
            off_thread(|| messages.into_iter().map(Shown::with_html).collect()).await?
        } else {
            messages.into_iter().map(Shown::from).collect()
        };
        for shown in
            messages.iter_mut().filter(|shown| self.receipts && !shown.message.is_mirrored())
        {
            shown.receipts = session.receipts(&shown.message).await?;
        }
        Ok(Json(ShownPage { messages }))
    }
}
