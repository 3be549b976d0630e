//! Delivering one webhook's news, in order and at least once, signed as Standard Webhooks are.

use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use reqwest::{RequestBuilder, StatusCode};
use serde_json::json;
use sha2::Sha256;
use wardroom_llm::{Cause, Http, retry_after};
use wardroom_proto::MsgId;
use wardroom_proto::webhook::{BodyFormat, Trigger, Webhook};
use wardroom_store::Entry;

use super::Herald;
use super::news::{Memory, News};
use crate::bot::{Bot, Failure, Outcome, Turn, now};

const TIMEOUT: Duration = Duration::from_secs(15);
/// Older news is dropped.
const WORTH_SENDING_FOR: Duration = Duration::from_secs(24 * 3600);
const LONGEST_WAIT: Duration = Duration::from_secs(3600);
/// ntfy turns a longer message into an attachment.
const MAX_TEXT_BYTES: usize = 3900;

pub(super) struct Courier {
    pub(super) hook: Webhook,
    pub(super) http: Arc<Http>,
}

fn signature(secret: &str, id: &str, time: i64, body: &str) -> Option<String> {
    let key = BASE64_STANDARD.decode(secret.strip_prefix("whsec_")?).ok()?;
    let mac =
        Hmac::<Sha256>::new_from_slice(&key).ok()?.chain_update(format!("{id}.{time}.{body}"));
    Some(format!("v1,{}", BASE64_STANDARD.encode(mac.finalize().into_bytes())))
}

impl Courier {
    fn request(&self, id: MsgId, news: &News) -> Result<RequestBuilder, Cause> {
        let destination = &self.hook.destination;
        let request =
            self.http.client_for(&destination.url)?.post(&destination.url).timeout(TIMEOUT);
        let text = &news.text[..news.text.floor_char_boundary(MAX_TEXT_BYTES)];
        let json = |request: RequestBuilder| request.header("content-type", "application/json");
        let (request, body) = match destination.format {
            BodyFormat::Json => (
                json(request),
                json!({"type": news.trigger, "timestamp": id.at(), "data": news}).to_string(),
            ),
            // Slack reads `<!channel>` and `<url|words>` in text that is not escaped.
            BodyFormat::Slack => {
                let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
                (
                    json(request),
                    json!({"text": text, "mrkdwn": false, "unfurl_links": false}).to_string(),
                )
            }
            BodyFormat::Ntfy => {
                let priority = if news.trigger == Trigger::Blocked { "high" } else { "default" };
                let request = request
                    .header("content-type", "text/plain; charset=utf-8")
                    .header("priority", priority);
                (request.header("title", format!("{}: {}", news.nick, news.trigger)), text.into())
            }
        };
        let (id, time) = (format!("msg_{id}"), now().as_seconds());
        let signature = self
            .hook
            .secret
            .as_ref()
            .and_then(|secret| signature(secret.expose(), &id, time, &body));
        let signature =
            signature.ok_or(Cause::Setup("its secret is damaged; add it again".into()))?;
        Ok(request
            .header("webhook-id", id)
            .header("webhook-timestamp", time)
            .header("webhook-signature", signature)
            .body(body))
    }
}

impl Bot for Courier {
    const NAME: &str = Herald::NAME;
    const JOB: &str = Herald::JOB;
    const USAGE: &str = "";
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, turn: &mut Turn) -> Outcome {
        let news = memory.news(&self.hook.destination, entry, turn.hub()).await?;
        let Some(news) = news.filter(|_| entry.msgid().at() + WORTH_SENDING_FOR > now()) else {
            return Ok(());
        };
        let sent = async { Ok(self.request(entry.msgid(), &news)?.send().await?) };
        let response = sent
            .await
            .map_err(|cause: Cause| Failure::Other(format!("the destination {cause}")))?;
        let (status, wait) =
            (response.status(), retry_after(response.headers()).unwrap_or_default());
        let complaint = format!(
            "the destination answered {status}{}",
            if status.is_redirection() { "; redirects are not followed" } else { "" }
        );
        turn.trouble = Some(match status {
            _ if status.is_success() => None,
            // It is this message that it will never take, and the rest must not wait behind it.
            StatusCode::BAD_REQUEST
            | StatusCode::PAYLOAD_TOO_LARGE
            | StatusCode::UNPROCESSABLE_ENTITY => Some(complaint),
            _ => return Err(Failure::Later(complaint, wait.min(LONGEST_WAIT))),
        });
        turn.must_commit = true;
        Ok(())
    }
}
