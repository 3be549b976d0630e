//! The webhooks that admins have set. Each has a courier, so a dead one holds up no other.

use std::collections::BTreeMap;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;
use wardroom_llm::{Http, checked_url};
use wardroom_proto::Secret;
use wardroom_proto::webhook::{Destination, Trigger, Webhook};
use wardroom_service::ops::Upkeep;
use wardroom_service::{Hub, Refusal, Session, secrets};

use super::courier::Courier;
use crate::Bots;
use crate::bot::Context;
use crate::manager::stored;
use crate::runner::Running;
use crate::settings::checkpoint_key;

const STORED: &str = "webhooks";
const MAX_WEBHOOKS: usize = 32;

pub(crate) struct Hooks {
    all: Vec<Webhook>,
    couriers: BTreeMap<String, Running>,
    is_running: bool,
    http: Arc<Http>,
}

fn key(id: &str) -> String {
    checkpoint_key(&format!("webhook:{id}"))
}

impl Hooks {
    pub(crate) async fn load(hub: &Hub) -> Result<Self, Refusal> {
        let (couriers, is_running, http) = Default::default();
        Ok(Self { all: stored(hub, STORED).await?, couriers, is_running, http })
    }

    pub(crate) async fn stop(&mut self) {
        for stopping in
            std::mem::take(&mut self.couriers).into_values().map(Running::stop).collect::<Vec<_>>()
        {
            stopping.await;
        }
    }

    pub(crate) async fn set_running(
        &mut self,
        is_running: bool,
        context: &Arc<Context>,
    ) -> Result<(), Refusal> {
        self.is_running = is_running;
        if !is_running {
            self.stop().await;
        }
        for hook in &self.all {
            if !is_running {
                context.hub.perform(Upkeep::PutValue(key(&hook.id), None)).await?;
            } else if !self.couriers.contains_key(&hook.id) {
                let courier = Courier { hook: hook.clone(), http: self.http.clone() };
                self.couriers.insert(
                    hook.id.clone(),
                    Running::start(courier, key(&hook.id), context.clone()).await?,
                );
            }
        }
        Ok(())
    }

    fn shown(&self, hook: &Webhook) -> Webhook {
        let origin =
            checked_url(&hook.destination.url).map(|url| url.origin().ascii_serialization());
        let destination =
            Destination { url: origin.unwrap_or_default() + "/***", ..hook.destination.clone() };
        let last_error =
            self.couriers.get(&hook.id).and_then(|courier| courier.health().last_error);
        Webhook { id: hook.id.clone(), destination, secret: None, last_error }
    }
}

impl Bots {
    pub async fn webhooks(&self, session: &Session) -> Result<Vec<Webhook>, Refusal> {
        session.authority().may_administer()?;
        let hooks = &self.state.lock().await.hooks;
        Ok(hooks.all.iter().map(|hook| hooks.shown(hook)).collect())
    }

    pub async fn add_webhook(
        &self,
        session: &Session,
        mut destination: Destination,
    ) -> Result<Webhook, Refusal> {
        session.authority().may_administer()?;
        checked_url(&destination.url).map_err(|why| Refusal::Invalid(format!("`url` {why}")))?;
        if destination.events.is_empty() {
            let is_about_people = destination.channels.is_empty() && destination.kinds.is_empty();
            destination.events = match is_about_people {
                true => vec![Trigger::Blocked, Trigger::Mention],
                false if destination.nicks.is_empty() => vec![Trigger::Message],
                false => vec![Trigger::Mention],
            };
        }
        let has = |trigger| destination.events.contains(&trigger);
        if !(destination.nicks.is_empty() || has(Trigger::Mention)) {
            return Err(Refusal::Invalid("`nicks` applies only to the event `mention`".into()));
        }
        if !(destination.kinds.is_empty() || has(Trigger::Mention) || has(Trigger::Message)) {
            return Err(Refusal::Invalid(
                "`kinds` applies only to the events `message` and `mention`".into(),
            ));
        }
        let hooks = &mut self.state.lock().await.hooks;
        if !hooks.is_running {
            return Err(Refusal::Conflict("herald is switched off".into()));
        }
        if hooks.all.len() >= MAX_WEBHOOKS {
            return Err(Refusal::Conflict(format!("the limit is {MAX_WEBHOOKS} webhooks")));
        }
        let random =
            || secrets::generate_token().map_err(|error| Refusal::Internal(error.to_string()));
        let secret = Secret::new(format!(
            "whsec_{}",
            BASE64_STANDARD.encode(secrets::hash_token(&random()?))
        ));
        let hook = Webhook {
            id: random()?.expose()[..12].into(),
            destination,
            secret: Some(secret),
            last_error: None,
        };
        let (all, shown) =
            ([&hooks.all[..], std::slice::from_ref(&hook)].concat(), hooks.shown(&hook));
        session
            .save_setting(
                STORED,
                json!(all).to_string(),
                &format!("webhook:{}", hook.id),
                shown.destination.url.clone(),
            )
            .await?;
        hooks.all = all;
        hooks.set_running(true, &self.context).await?;
        Ok(Webhook { secret: hook.secret, ..shown })
    }

    pub async fn delete_webhook(&self, session: &Session, id: &str) -> Result<(), Refusal> {
        session.authority().may_administer()?;
        let hooks = &mut self.state.lock().await.hooks;
        let rest: Vec<_> = hooks.all.iter().filter(|hook| hook.id != id).cloned().collect();
        if rest.len() == hooks.all.len() {
            return Err(Refusal::NoSuch("webhook"));
        }
        session
            .save_setting(
                STORED,
                json!(rest).to_string(),
                &format!("webhook:{id}"),
                "deleted".into(),
            )
            .await?;
        hooks.all = rest;
        if let Some(courier) = hooks.couriers.remove(id) {
            courier.stop().await;
        }
        self.context.hub.perform(Upkeep::PutValue(key(id), None)).await
    }
}
