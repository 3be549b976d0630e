//! Messages with what a page needs to show them.

use std::collections::BTreeMap;

use wardroom_proto::api::{Extras, ShownMessage, ShownPage};
use wardroom_proto::envelope::Envelope;
use wardroom_proto::{Kind, Message, Role};
use wardroom_service::{Refusal, Session};

use crate::error::ApiResult;
use crate::markdown;

/// Models write Markdown. A person's `*.rs` is meant as it stands.
pub(crate) fn is_markdown(message: &Message) -> bool {
    let is_agents = matches!(message.role, Role::Worker | Role::Orchestrator);
    message.kind == Kind::Reply
        || (is_agents && !message.is_mirrored() && Envelope::parse(&message.text).is_none())
}

pub(crate) fn show(message: Message, with_html: bool) -> ShownMessage {
    let html = (with_html && is_markdown(&message)).then(|| markdown::render(&message.text));
    ShownMessage { message, html: html.flatten(), receipts: BTreeMap::new() }
}

/// Rendering a full page can take long enough to hold other requests up.
pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Refusal::Internal(error.to_string()))
}

pub(crate) async fn show_page(
    session: &Session,
    messages: Vec<Message>,
    Extras { html, receipts }: Extras,
) -> ApiResult<ShownPage> {
    let show_all = move || messages.into_iter().map(|message| show(message, html)).collect();
    let mut messages: Vec<_> = if html { off_thread(show_all).await? } else { show_all() };
    for shown in messages.iter_mut().filter(|shown| receipts && !shown.message.is_mirrored()) {
        shown.receipts = session.receipts(&shown.message).await?;
    }
    Ok(ShownPage { messages })
}
