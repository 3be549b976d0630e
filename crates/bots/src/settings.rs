//! Every bot's settings, and changes that are laid over them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use wardroom_proto::{ChannelName, Period};

use crate::bot::{Bot, Context, Failure};
use crate::runner::Running;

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

macro_rules! bots {
    ($($name:ident: $bot:ident,)+) => {
        /// The `bots` section of the settings file.
        #[derive(Debug, Clone, Default, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct Settings {
            $(pub(crate) $name: crate::$name::$bot,)+
        }

        /// Each bot's name and job.
        pub(crate) const ROSTER: &[(&str, &str)] = &[$((crate::$name::$bot::NAME, crate::$name::$bot::JOB),)+];

        impl Settings {
            pub(crate) fn is_enabled(&self, name: &str) -> bool {
                $((name == stringify!($name) && self.$name.enabled))||+
            }

            pub(crate) async fn start(&self, name: &str, context: Arc<Context>) -> Result<Running, Failure> {
                match name {
                    $(stringify!($name) => Running::start(self.$name.clone(), checkpoint_key(name), context).await,)+
                    _ => Err(Failure::Other(format!("there is no bot {name}"))),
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
    /// Gives the key of a setting that cannot work, and why.
    pub fn check(&self) -> Result<(), (&'static str, &'static str)> {
        let (said, mirrored) = (&self.warden.rate, &self.warden.mirror_rate);
        let rules = [
            (
                "warden.rate",
                said.messages_per_second >= 0.001 && said.burst > 0,
                "give a rate and a burst above 0",
            ),
            (
                "warden.mirror_rate",
                mirrored.messages_per_second >= 0.001 && mirrored.burst > 0,
                "give a rate and a burst above 0",
            ),
            ("scribe.max_file_bytes", self.scribe.max_file_bytes > 0, "give 1 or more"),
            (
                "scribe.max_total_bytes",
                self.scribe.max_total_bytes >= self.scribe.max_file_bytes,
                "give at least max_file_bytes",
            ),
            (
                "sentinel.window_size",
                (1..=200).contains(&self.sentinel.window_size),
                "give 1 to 200",
            ),
            ("shepherd.patience", self.shepherd.patience >= seconds(1), "give 1s or more"),
            ("snitch.flood_messages", self.snitch.flood_messages > 0, "give 1 or more"),
            ("snitch.joinpart_threshold", self.snitch.joinpart_threshold > 0, "give 1 or more"),
            ("snitch.malformed_threshold", self.snitch.malformed_threshold > 0, "give 1 or more"),
        ];
        rules
            .into_iter()
            .find(|(_, holds, _)| !holds)
            .map_or(Ok(()), |(key, _, why)| Err((key, why)))
    }

    pub(crate) fn to_json(&self) -> Value {
        serde_json::to_value(self).unwrap_or_default()
    }

    pub(crate) fn with(&self, changes: &Map<String, Value>) -> Result<Self, String> {
        let mut json = self.to_json();
        merge(&mut json, &Value::Object(changes.clone()));
        let settings: Self =
            serde_path_to_error::deserialize(json).map_err(|error| error.to_string())?;
        settings.check().map_err(|(key, why)| format!("{key}: {why}"))?;
        Ok(settings)
    }
}

/// As a JSON merge patch: objects merge, and `null` removes.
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

/// One channel or a list. None means all.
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
