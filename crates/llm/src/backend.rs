//! A provider with its address, keys and choice of models.

use std::time::Duration;

use regex::RegexSet;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::provider::Protocol;
use crate::{Cause, Error, Provider, checked_url};

const MASK: &str = "***";
/// scuttlebot's clients wait 60 s for the gateway.
const DEFAULT_TIMEOUT_SECONDS: u32 = 55;
const MAX_TIMEOUT_SECONDS: u32 = 120;

/// A secret, or nothing if it is empty. `Debug` hides it.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Key(pub String);

impl Key {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl std::fmt::Debug for Key {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(MASK)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Backend {
    #[serde(default)]
    pub name: String,
    #[serde(rename = "backend")]
    pub provider: Provider,
    #[serde(default, skip_serializing_if = "Key::is_empty")]
    pub api_key: Key,
    /// The provider's own if not given.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub base_url: String,
    /// The first that passes `allow` and `block` if not given.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub model: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub region: String,
    #[serde(default, skip_serializing_if = "Key::is_empty")]
    pub aws_key_id: Key,
    #[serde(default, skip_serializing_if = "Key::is_empty")]
    pub aws_secret_key: Key,
    /// Regular expressions. If there are any, a model's id must match one.
    #[serde(default, deserialize_with = "or_empty", skip_serializing_if = "Vec::is_empty")]
    pub allow: Vec<String>,
    /// Regular expressions that a model's id must not match.
    #[serde(default, deserialize_with = "or_empty", skip_serializing_if = "Vec::is_empty")]
    pub block: Vec<String>,
    /// Whether it is used where none is named.
    #[serde(default)]
    pub default: bool,
    /// For a whole call, retries included: 1 to 120, and 55 if not given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout_seconds: Option<u32>,
    /// Whether an admin chose its address. Only then may it use the server's `AWS_*` variables.
    #[serde(skip)]
    pub is_trusted: bool,
}

fn or_empty<'de, D: Deserializer<'de>>(list: D) -> Result<Vec<String>, D::Error> {
    Ok(Option::deserialize(list)?.unwrap_or_default())
}

pub(crate) struct Filter {
    allow: RegexSet,
    block: RegexSet,
}

impl Filter {
    pub(crate) fn passes(&self, id: &str) -> bool {
        (self.allow.is_empty() || self.allow.is_match(id)) && !self.block.is_match(id)
    }
}

impl Backend {
    pub fn new(name: &str, provider: Provider) -> Self {
        let (api_key, base_url, model, region, aws_key_id, aws_secret_key, allow, block) =
            Default::default();
        Self {
            name: name.into(),
            provider,
            api_key,
            base_url,
            model,
            region,
            aws_key_id,
            aws_secret_key,
            allow,
            block,
            default: false,
            timeout_seconds: None,
            is_trusted: false,
        }
    }

    pub fn check(&self) -> Result<(), String> {
        let is_word = |text: &str| {
            text.len() <= 64
                && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        };
        if !self.name.starts_with(|c: char| c.is_ascii_alphanumeric()) || !is_word(&self.name) {
            return Err("`name` is 1 to 64 letters, digits, `-`, `_` and `.`".into());
        }
        if !is_word(&self.region) || self.region.contains('.') {
            return Err("`region` is a name like us-east-1".into());
        }
        if !self.base_url.is_empty() {
            let url = checked_url(&self.base_url).map_err(|why| format!("`base_url` {why}"))?;
            if url.password().is_some() || url.query().is_some() || url.fragment().is_some() {
                return Err("`base_url` cannot hold a password, `?` or `#`".into());
            }
        }
        if !self.keys().iter().all(|key| key.0.bytes().all(|byte| byte.is_ascii_graphic())) {
            return Err("a key holds a space, a line break or a character that is not ASCII".into());
        }
        if self.timeout_seconds.is_some_and(|seconds| !(1..=MAX_TIMEOUT_SECONDS).contains(&seconds))
        {
            return Err(format!("`timeout_seconds` is 1 to {MAX_TIMEOUT_SECONDS}"));
        }
        self.filter().map(drop)
    }

    fn keys(&self) -> [&Key; 3] {
        [&self.api_key, &self.aws_key_id, &self.aws_secret_key]
    }

    fn keys_mut(&mut self) -> [&mut Key; 3] {
        [&mut self.api_key, &mut self.aws_key_id, &mut self.aws_secret_key]
    }

    pub fn masked(mut self) -> Self {
        self.keys_mut()
            .into_iter()
            .filter(|key| !key.is_empty())
            .for_each(|key| key.0 = MASK.into());
        self
    }

    /// Whether what is sent to either reaches the same account.
    pub fn has_account_of(&self, other: &Self) -> bool {
        self.has_address_of(other)
            && self.keys().map(|key| &key.0) == other.keys().map(|key| &key.0)
    }

    fn has_address_of(&self, other: &Self) -> bool {
        (self.provider, self.url("")) == (other.provider, other.url(""))
    }

    /// A key that is left empty or masked stays as in `old`, unless it would go somewhere new.
    pub fn keep_keys(&mut self, old: Option<&Self>) {
        let old = old.filter(|old| self.has_address_of(old));
        for (index, key) in self.keys_mut().into_iter().enumerate() {
            if key.is_empty() || key.0 == MASK {
                *key = old.map(|old| old.keys()[index].clone()).unwrap_or_default();
            }
        }
    }

    /// `path` under its address. A bare host gets the provider's version added.
    pub(crate) fn url(&self, path: &str) -> String {
        let base = if self.base_url.is_empty() {
            self.provider.default_url()
        } else {
            self.base_url.trim_end_matches('/')
        };
        let version = match self.provider.protocol() {
            Protocol::Anthropic if !base.ends_with("/v1") => "/v1",
            _ if base.matches('/').count() > 2 => "",
            Protocol::OpenAi => "/v1",
            Protocol::Gemini => "/v1beta",
            _ => "",
        };
        format!("{base}{version}/{path}")
    }

    pub(crate) fn timeout(&self) -> Duration {
        Duration::from_secs(self.timeout_seconds.unwrap_or(DEFAULT_TIMEOUT_SECONDS).into())
    }

    pub(crate) fn filter(&self) -> Result<Filter, String> {
        let set =
            |key, patterns| RegexSet::new(patterns).map_err(|error| format!("`{key}`: {error}"));
        Ok(Filter { allow: set("allow", &self.allow)?, block: set("block", &self.block)? })
    }

    /// Some providers repeat a wrong key in their complaint.
    pub(crate) fn error(&self, mut cause: Cause) -> Error {
        const MAX_CHARS: usize = 300;
        if let Cause::Status { message: text, .. }
        | Cause::Refused(text)
        | Cause::Unreadable(text) = &mut cause
        {
            let keys = self.keys().into_iter().filter(|key| !key.is_empty());
            let masked = keys.fold(text.clone(), |text, key| text.replace(&key.0, MASK));
            *text = masked
                .chars()
                .take(MAX_CHARS)
                .map(|c| if c.is_control() { ' ' } else { c })
                .collect();
        }
        Error { backend: self.name.clone(), cause }
    }
}
