//! The manager starts, lists, switches and reconfigures the bots.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use tokio::sync::Mutex;
use wardroom_engine::ops::bots;
use wardroom_llm::Backend;
use wardroom_proto::bot::{BotPatch, BotStatus};
use wardroom_proto::{Nick, Period};
use wardroom_service::{Hub, Refusal, Session};

use crate::bot::{Bot, BotError, Context};
use crate::herald::{Herald, Webhooks};
use crate::rate_limit::Cooldowns;
use crate::runner::RunningBot;
use crate::scribe::{DisabledScribe, Scribe};
use crate::settings::{ALL_BOTS, BotInfo, checkpoint_key, merge};
use crate::{Backends, Settings};

const CHANGES_KEY: &str = "bot_settings";
const MASK: &str = "***";

pub struct Setup {
    pub settings: Settings,
    pub backends: Vec<Backend>,
    pub data_dir: PathBuf,
    /// The server keeps messages for this long.
    pub max_age: Option<Period>,
    /// When this is false no bot runs, whatever the settings say.
    pub may_run: bool,
}

#[derive(Clone)]
pub struct Bots {
    pub(crate) context: Arc<Context>,
    pub(crate) state: Arc<Mutex<State>>,
}

pub(crate) struct State {
    file_settings: Settings,
    /// Maps a bot's name to the settings that were changed through the API.
    changes: Map<String, Value>,
    pub(crate) settings: Settings,
    may_run: bool,
    running: BTreeMap<&'static str, RunningBot>,
    pub(crate) webhooks: Webhooks,
    /// These limit how often an HTTP caller gets a summary from a model.
    pub(crate) summary_cooldowns: Cooldowns,
}

impl State {
    pub(crate) fn is_running(&self, name: &str) -> bool {
        self.running.contains_key(name) && self.settings.is_enabled(name)
    }
}

pub(crate) async fn load_setting<T: DeserializeOwned + Default>(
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

impl From<BotError> for Refusal {
    fn from(error: BotError) -> Self {
        match error {
            BotError::Refused(refusal) => refusal,
            BotError::Store(error) => error.into(),
            other => Self::Internal(other.to_string()),
        }
    }
}

impl Bots {
    pub async fn start(hub: Hub, setup: Setup) -> Result<Self, Refusal> {
        let Setup { settings: file_settings, backends, data_dir, max_age, may_run } = setup;
        let changes = load_setting(&hub, CHANGES_KEY).await?;
        let webhooks = Webhooks::load(&hub).await?;
        let settings = file_settings.with_changes(&changes).unwrap_or_else(|why| {
            tracing::error!(
                "the bots run on the file's settings, since those set by the API do not fit: {why}"
            );
            file_settings.clone()
        });
        let backends = Backends::load(&hub, backends).await?;
        let context = Context { hub, backends, data_dir, max_age };
        let state = State {
            file_settings,
            changes,
            settings,
            may_run,
            running: BTreeMap::new(),
            webhooks,
            summary_cooldowns: Cooldowns::default(),
        };
        let bots = Self { context: Arc::new(context), state: Arc::new(Mutex::new(state)) };
        if may_run {
            let mut state = bots.state.lock().await;
            for bot in ALL_BOTS {
                bots.restart(&mut state, *bot).await?;
            }
        }
        Ok(bots)
    }

    pub fn backends(&self) -> &Backends {
        &self.context.backends
    }

    /// Stops every bot, after each has stored how far it has read.
    pub async fn stop(&self) {
        let mut state = self.state.lock().await;
        let bots = std::mem::take(&mut state.running).into_values();
        tokio::join!(RunningBot::stop_all(bots), state.webhooks.stop());
    }

    /// Applies a bot's current settings. A bot that is switched off loses its cursor, so that it
    /// does not later act on everything that it missed.
    async fn restart(&self, state: &mut State, bot: BotInfo) -> Result<(), Refusal> {
        let name = bot.name;
        if let Some(running) = state.running.remove(name) {
            running.stop().await;
        }
        let hub = &self.context.hub;
        let is_enabled = state.settings.is_enabled(name);
        if is_enabled {
            let running = state.settings.start(name, self.context.clone()).await?;
            state.running.insert(name, running);
        } else if name == Scribe::NAME {
            let scribe = DisabledScribe(state.settings.scribe.clone());
            let running = RunningBot::start(scribe, checkpoint_key(name), self.context.clone());
            state.running.insert(name, running.await?);
        } else {
            hub.put_value(checkpoint_key(name), None).await?;
        }
        if name == Herald::NAME {
            state.webhooks.set_running(is_enabled, &self.context).await?;
        }
        let nick = nick(name)?;
        let description = is_enabled.then_some(bot.description);
        hub.with_step(move |step| bots::set_presence(step, nick, description)).await
    }

    pub async fn list(&self, session: &Session) -> Result<Vec<BotStatus>, Refusal> {
        session.authority().may_see_bots()?;
        let state = self.state.lock().await;
        ALL_BOTS.iter().map(|bot| describe(&state, *bot)).collect()
    }

    /// Only an admin may change a bot, since a bot reads every channel.
    pub async fn patch(
        &self,
        session: Session,
        name: &str,
        patch: BotPatch,
    ) -> Result<BotStatus, Refusal> {
        session.authority().may_administer()?;
        let bot = ALL_BOTS.iter().find(|bot| bot.name.eq_ignore_ascii_case(name));
        let bot = *bot.ok_or(Refusal::NoSuch("bot"))?;
        let bots = self.clone();
        // A caller that hangs up must not leave the bot stopped.
        let changing = tokio::spawn(async move { bots.change(&session, bot, patch).await });
        changing.await.or(Err(Refusal::ShuttingDown))?
    }

    async fn change(
        &self,
        session: &Session,
        bot: BotInfo,
        patch: BotPatch,
    ) -> Result<BotStatus, Refusal> {
        let BotPatch { enabled, mut config, reset } = patch;
        let mut state = self.state.lock().await;
        if !state.may_run {
            return Err(Refusal::Conflict("the server was started with --no-bots".into()));
        }
        config.retain(|_, value| value != MASK);
        config.extend(enabled.map(|enabled| ("enabled".into(), enabled.into())));
        let mut changes = state.changes.clone();
        if reset {
            changes.remove(bot.name);
        }
        let keys = config.keys().map(String::as_str).chain(reset.then_some("reset"));
        let detail = keys.collect::<Vec<_>>().join(", ");
        merge(changes.entry(bot.name).or_insert(json!({})), &Value::Object(config));
        let settings = state.file_settings.with_changes(&changes).map_err(Refusal::Invalid)?;
        let target = format!("bot:{}", bot.name);
        session.save_setting(CHANGES_KEY, json!(changes).to_string(), &target, detail).await?;
        state.changes = changes;
        state.settings = settings;
        self.restart(&mut state, bot).await?;
        describe(&state, bot)
    }
}

fn describe(state: &State, BotInfo { name, description }: BotInfo) -> Result<BotStatus, Refusal> {
    let health = state.running.get(name).map(RunningBot::health).unwrap_or_default();
    let mut config = state.settings.to_json()[name].as_object().cloned().unwrap_or_default();
    config.retain(|key, _| key != "enabled");
    config
        .iter_mut()
        .filter(|(key, value)| key.ends_with("secret") && !value.is_null())
        .for_each(|(_, value)| *value = MASK.into());
    Ok(BotStatus {
        name: nick(name)?,
        description: description.into(),
        enabled: state.is_running(name),
        restarts: health.restarts,
        last_error: health.last_error,
        config,
    })
}
