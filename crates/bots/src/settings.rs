//! The settings of every bot, and the merging of changes into them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use wardroom_proto::{ChannelName, Period};

use crate::bot::{Bot, BotError, BotResult, Context};
use crate::runner::RunningBot;

/// Defines a bot's settings with their defaults.
macro_rules! settings {
    ($(#[$meta:meta])* $name:ident { $($(#[$about:meta])* $key:ident: $type:ty = $default:expr,)+ }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub(crate) struct $name {
            $($(#[$about])* pub(crate) $key: $type,)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)+ }
            }
        }
    };
}
pub(crate) use settings;

#[derive(Clone, Copy)]
pub(crate) struct BotInfo {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
}

macro_rules! bots {
    ($($name:ident: $bot:ident,)+) => {
        /// The `bots` section of the settings file.
        #[derive(Debug, Clone, Default, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct Settings {
            $(pub(crate) $name: crate::$name::$bot,)+
        }

        pub(crate) const ALL_BOTS: &[BotInfo] = &[$(BotInfo {
            name: crate::$name::$bot::NAME,
            description: crate::$name::$bot::DESCRIPTION,
        },)+];

        impl Settings {
            pub(crate) fn is_enabled(&self, name: &str) -> bool {
                $((name == stringify!($name) && self.$name.enabled))||+
            }

            pub(crate) async fn start(&self, name: &str, context: Arc<Context>) -> BotResult<RunningBot> {
                match name {
                    $(stringify!($name) => RunningBot::start(self.$name.clone(), checkpoint_key(name), context).await,)+
                    _ => Err(BotError::Other(format!("there is no bot {name}"))),
                }
            }
        }
    };
}

bots! {
    auditbot: Auditbot,
    herald: Herald,
    lookout: Lookout,
    oracle: Oracle,
    scribe: Scribe,
    scroll: Scroll,
    sentinel: Sentinel,
    shepherd: Shepherd,
    snitch: Snitch,
    steward: Steward,
    systembot: Systembot,
    warden: Warden,
}

pub(crate) fn checkpoint_key(name: &str) -> String {
    format!("checkpoint:{name}")
}

impl Settings {
    /// Fails with the key of the first setting that cannot work, and the reason.
    pub fn check(&self) -> Result<(), (&'static str, &'static str)> {
        const RATE: &str = "give a rate and a burst above 0";
        const POSITIVE: &str = "give 1 or more";
        let require = |holds: bool, key, why| if holds { Ok(()) } else { Err((key, why)) };
        let Self { warden, scribe, sentinel, shepherd, snitch, .. } = self;
        let rate = &warden.rate;
        require(rate.messages_per_second >= 0.001 && rate.burst > 0, "warden.rate", RATE)?;
        let rate = &warden.mirror_rate;
        require(rate.messages_per_second >= 0.001 && rate.burst > 0, "warden.mirror_rate", RATE)?;
        require(scribe.max_file_bytes > 0, "scribe.max_file_bytes", POSITIVE)?;
        let holds_one_file = scribe.max_total_bytes >= scribe.max_file_bytes;
        require(holds_one_file, "scribe.max_total_bytes", "give at least max_file_bytes")?;
        require(
            (1..=200).contains(&sentinel.window_size),
            "sentinel.window_size",
            "give 1 to 200",
        )?;
        require(shepherd.patience >= seconds(1), "shepherd.patience", "give 1s or more")?;
        require(snitch.flood_messages > 0, "snitch.flood_messages", POSITIVE)?;
        require(snitch.joinpart_threshold > 0, "snitch.joinpart_threshold", POSITIVE)?;
        require(snitch.malformed_threshold > 0, "snitch.malformed_threshold", POSITIVE)
    }

    pub(crate) fn to_json(&self) -> Value {
        serde_json::to_value(self).unwrap_or_default()
    }

    pub(crate) fn with_changes(&self, changes: &Map<String, Value>) -> Result<Self, String> {
        let mut json = self.to_json();
        merge(&mut json, &Value::Object(changes.clone()));
        let settings: Self =
            serde_path_to_error::deserialize(json).map_err(|error| error.to_string())?;
        settings.check().map_err(|(key, why)| format!("{key}: {why}"))?;
        Ok(settings)
    }
}

/// Applies a JSON merge patch: objects merge, and `null` removes.
pub(crate) fn merge(target: &mut Value, patch: &Value) {
    let Value::Object(changes) = patch else { return target.clone_from(patch) };
    let mut fields = target.as_object_mut().map(std::mem::take).unwrap_or_default();
    for (key, change) in changes {
        match change {
            Value::Null => _ = fields.remove(key),
            _ => merge(fields.entry(key).or_insert(Value::Null), change),
        }
    }
    *target = Value::Object(fields);
}

/// The setting is one channel or a list. An empty list includes every channel.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(from = "OneOrMany")]
pub(crate) struct Channels(pub(crate) Vec<ChannelName>);

#[derive(Deserialize)]
#[serde(untagged, expecting = "give a channel, or a list of channels")]
enum OneOrMany {
    One(ChannelName),
    Many(Vec<ChannelName>),
}

impl From<OneOrMany> for Channels {
    fn from(given: OneOrMany) -> Self {
        Self(match given {
            OneOrMany::One(name) => vec![name],
            OneOrMany::Many(names) => names,
        })
    }
}

impl Channels {
    pub(crate) fn includes(&self, name: &ChannelName) -> bool {
        self.0.is_empty() || self.0.contains(name)
    }
}

pub(crate) fn moderation_channel() -> ChannelName {
    "#moderation".parse().unwrap_or(ChannelName::GENERAL)
}

pub(crate) const fn seconds(seconds: u64) -> Period {
    Period(std::time::Duration::from_secs(seconds))
}
