//! Starting, listing, switching and reconfiguring the bots.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use tokio::sync::Mutex;
use wardroom_llm::Backend;
use wardroom_proto::bot::{BotPatch, BotStatus};
use wardroom_proto::{Nick, Period};
use wardroom_service::ops::{SetBotPresence, Upkeep};
use wardroom_service::{Hub, Refusal, Session};

use crate::bot::{Bot, Context, Failure};
use crate::herald::{Herald, Hooks};
use crate::pace::Cooldowns;
use crate::runner::Running;
use crate::scribe::{Eraser, Scribe};
use crate::settings::{ROSTER, checkpoint_key, merge};
use crate::{Backends, Settings};

const CHANGES: &str = "bot_settings";
const MASK: &str = "***";

pub struct Setup {
    pub settings: Settings,
    pub backends: Vec<Backend>,
    pub data_dir: PathBuf,
    /// The server's retention.
    pub max_age: Option<Period>,
    /// If not, none runs, whatever the settings say.
    pub may_run: bool,
}

#[derive(Clone)]
pub struct Bots {
    pub(crate) context: Arc<Context>,
    pub(crate) state: Arc<Mutex<State>>,
}

pub(crate) struct State {
    in_file: Settings,
    /// What has been changed through the API, by bot.
    changes: Map<String, Value>,
    pub(crate) settings: Settings,
    may_run: bool,
    running: BTreeMap<&'static str, Running>,
    pub(crate) hooks: Hooks,
    /// Of summaries by a model over HTTP.
    pub(crate) summaries: Cooldowns,
}

impl State {
    pub(crate) fn runs(&self, name: &str) -> bool {
        self.running.contains_key(name) && self.settings.is_enabled(name)
    }
}

pub(crate) async fn stored<T: DeserializeOwned + Default>(
    hub: &Hub,
    name: &str,
) -> Result<T, Refusal> {
    let Some(json) = hub.store().value(name).await? else { return Ok(T::default()) };
    serde_json::from_str(&json)
        .map_err(|error| Refusal::Internal(format!("the stored {name} cannot be read: {error}")))
}

pub(crate) fn nick(name: &str) -> Result<Nick, Refusal> {
    name.parse().or(Err(Refusal::NoSuch("bot")))
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(refusal) => refusal,
            Failure::Store(error) => error.into(),
            other => Self::Internal(other.to_string()),
        }
    }
}

impl Bots {
    pub async fn start(hub: Hub, setup: Setup) -> Result<Self, Refusal> {
        let Setup { settings: in_file, backends, data_dir, max_age, may_run } = setup;
        let (changes, hooks) = (stored(&hub, CHANGES).await?, Hooks::load(&hub).await?);
        let settings = in_file.with(&changes).unwrap_or_else(|why| {
            tracing::error!(
                "the bots run on the file's settings, since those set by the API do not fit: {why}"
            );
            in_file.clone()
        });
        let context =
            Context { backends: Backends::load(&hub, backends).await?, hub, data_dir, max_age }
                .into();
        let (running, summaries) = Default::default();
        let bots = Self {
            context,
            state: Mutex::new(State {
                in_file,
                changes,
                settings,
                may_run,
                running,
                hooks,
                summaries,
            })
            .into(),
        };
        if may_run {
            let mut state = bots.state.lock().await;
            for bot in ROSTER {
                bots.restart(&mut state, *bot).await?;
            }
        }
        Ok(bots)
    }

    pub fn backends(&self) -> &Backends {
        &self.context.backends
    }

    /// Each stores how far it has read.
    pub async fn stop(&self) {
        let mut state = self.state.lock().await;
        let all: Vec<_> =
            std::mem::take(&mut state.running).into_values().map(Running::stop).collect();
        state.hooks.stop().await;
        for stopping in all {
            stopping.await;
        }
    }

    /// Brings a bot into line with its settings. One that is switched off forgets its place, so
    /// that it does not later act on all that it missed.
    async fn restart(
        &self,
        state: &mut State,
        (name, job): (&'static str, &'static str),
    ) -> Result<(), Refusal> {
        if let Some(running) = state.running.remove(name) {
            running.stop().await;
        }
        let (hub, is_enabled) = (&self.context.hub, state.settings.is_enabled(name));
        if is_enabled {
            let running = state.settings.start(name, self.context.clone()).await?;
            state.running.insert(name, running);
        } else if name == Scribe::NAME {
            let eraser = Eraser(state.settings.scribe.clone());
            state.running.insert(
                name,
                Running::start(eraser, checkpoint_key(name), self.context.clone()).await?,
            );
        } else {
            hub.perform(Upkeep::PutValue(checkpoint_key(name), None)).await?;
        }
        if name == Herald::NAME {
            state.hooks.set_running(is_enabled, &self.context).await?;
        }
        hub.perform(SetBotPresence(nick(name)?, is_enabled.then_some(job))).await
    }

    pub async fn list(&self, session: &Session) -> Result<Vec<BotStatus>, Refusal> {
        session.authority().may_see_bots()?;
        let state = self.state.lock().await;
        ROSTER.iter().map(|bot| describe(&state, *bot)).collect()
    }

    /// Only an admin may, since a bot reads every channel.
    pub async fn patch(
        &self,
        session: Session,
        name: &str,
        patch: BotPatch,
    ) -> Result<BotStatus, Refusal> {
        session.authority().may_administer()?;
        let bot = *ROSTER
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .ok_or(Refusal::NoSuch("bot"))?;
        let bots = self.clone();
        // A caller that hangs up must not leave the bot stopped.
        let changing = tokio::spawn(async move { bots.change(&session, bot, patch).await });
        changing.await.or(Err(Refusal::ShuttingDown))?
    }

    async fn change(
        &self,
        session: &Session,
        bot: (&'static str, &'static str),
        patch: BotPatch,
    ) -> Result<BotStatus, Refusal> {
        let (mut state, BotPatch { enabled, mut config, reset }) = (self.state.lock().await, patch);
        if !state.may_run {
            return Err(Refusal::Conflict("the server was started with --no-bots".into()));
        }
        config.retain(|_, value| value != MASK);
        config.extend(enabled.map(|enabled| ("enabled".into(), enabled.into())));
        let mut changes = state.changes.clone();
        if reset {
            changes.remove(bot.0);
        }
        let keys = config.keys().map(String::as_str).chain(reset.then_some("reset"));
        let detail = keys.collect::<Vec<_>>().join(", ");
        merge(changes.entry(bot.0).or_insert(json!({})), &Value::Object(config));
        let settings = state.in_file.with(&changes).map_err(Refusal::Invalid)?;
        session
            .save_setting(CHANGES, json!(changes).to_string(), &format!("bot:{}", bot.0), detail)
            .await?;
        (state.changes, state.settings) = (changes, settings);
        self.restart(&mut state, bot).await?;
        describe(&state, bot)
    }
}

fn describe(state: &State, (name, job): (&str, &str)) -> Result<BotStatus, Refusal> {
    let health = state.running.get(name).map(Running::health).unwrap_or_default();
    let mut config = state.settings.to_json()[name].as_object().cloned().unwrap_or_default();
    config.retain(|key, _| key != "enabled");
    config
        .iter_mut()
        .filter(|(key, value)| key.ends_with("secret") && !value.is_null())
        .for_each(|(_, value)| *value = MASK.into());
    Ok(BotStatus {
        name: nick(name)?,
        description: job.into(),
        enabled: state.runs(name),
        restarts: health.restarts,
        last_error: health.last_error,
        config,
    })
}
