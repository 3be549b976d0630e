//! herald: brings outside events into channels, and sends webhooks out.

mod courier;
mod github;
mod hooks;
mod news;

use std::collections::BTreeMap;

use wardroom_proto::api::Post;
use wardroom_proto::bot::OutsideEvent;
use wardroom_proto::{ChannelName, Kind, Message, Secret};
use wardroom_service::ops::PostAsBot;
use wardroom_service::{Authority, Refusal, Session};
use wardroom_store::PostKey;

pub use self::github::GithubDelivery;
pub(crate) use self::hooks::Hooks;
use crate::Bots;
use crate::bot::Bot;
use crate::manager::nick;
use crate::settings::settings;

const MAX_TYPE_BYTES: usize = 100;

settings! {
    Herald {
        enabled: bool = true,
        /// From a type, the start of one, or `default`.
        routes: BTreeMap<String, ChannelName> = BTreeMap::new(),
        github_secret: Option<Secret> = None,
    }
}

impl Bot for Herald {
    const NAME: &str = "herald";
    const JOB: &str = "Brings outside events into channels, and sends webhooks out";
    type Memory = ();
}

impl Herald {
    /// `ci` and `ci.*` both take `ci.failed`. The longest that fits wins.
    fn route(&self, kind: &str) -> ChannelName {
        let fits = |start: &str| {
            kind.strip_prefix(start).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        let routes =
            self.routes.iter().map(|(key, channel)| (key.trim_end_matches(['*', '.']), channel));
        let best = routes.filter(|(start, _)| fits(start)).max_by_key(|(start, _)| start.len());
        best.map(|(_, channel)| channel)
            .or(self.routes.get("default"))
            .cloned()
            .unwrap_or(ChannelName::GENERAL)
    }
}

impl Bots {
    async fn herald(&self) -> Result<Herald, Refusal> {
        let state = self.state.lock().await;
        state
            .runs(Herald::NAME)
            .then(|| state.settings.herald.clone())
            .ok_or(Refusal::Conflict("herald is switched off".into()))
    }

    pub async fn announce(
        &self,
        session: &Session,
        event: OutsideEvent,
        key: Option<&str>,
    ) -> Result<Message, Refusal> {
        session.authority().may_use_bots()?;
        if event.kind.is_empty()
            || event.kind.len() > MAX_TYPE_BYTES
            || event.kind.contains(char::is_whitespace)
            || event.message.trim().is_empty()
        {
            return Err(Refusal::Invalid(format!(
                "give a `type` of one word of up to {MAX_TYPE_BYTES} bytes, and a `message`"
            )));
        }
        let sender = event.channel.is_some().then(|| session.authority().clone());
        self.post_event(&self.herald().await?, event, sender, session.post_key(key)?).await
    }

    /// `chooser` has named the channel, and so must be let into it.
    async fn post_event(
        &self,
        herald: &Herald,
        event: OutsideEvent,
        chooser: Option<Authority>,
        key: Option<PostKey>,
    ) -> Result<Message, Refusal> {
        let channel = event.channel.unwrap_or_else(|| herald.route(&event.kind));
        let address: String = event.mention_nicks.iter().map(|nick| format!("{nick}: ")).collect();
        let kind = if address.is_empty() { Kind::Status } else { Kind::Say };
        let meta = Some(serde_json::json!({"type": "event", "data": {"type": event.kind}}));
        let post = Post {
            text: format!("{address}[{}] {}", event.kind, event.message),
            kind,
            meta,
            ..Post::default()
        };
        self.context
            .hub
            .post_once(
                key.clone(),
                PostAsBot { bot: nick(Herald::NAME)?, chooser, channel, post, key },
            )
            .await
    }
}
