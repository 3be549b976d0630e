//! `WARDROOM_*` variables, and the scuttlebot names that stand in for them.

use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;

use anyhow::anyhow;

use super::scuttlebot;

/// Variables in layers. An earlier layer wins, and an empty value counts as unset.
#[derive(Default)]
pub(crate) struct Env(Vec<HashMap<String, String>>);

impl Env {
    pub(crate) fn of_process() -> Self {
        Self::default().then_process()
    }

    pub(crate) fn then_process(self) -> Self {
        let unicode = std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        });
        self.then(unicode)
    }

    /// Adds a layer that counts where the others are silent.
    pub(crate) fn then(mut self, layer: impl IntoIterator<Item = (String, String)>) -> Self {
        self.0.push(layer.into_iter().filter(|(_, value)| !value.is_empty()).collect());
        self
    }

    /// A variable that is not wardroom's own, such as `CLAUDE_BIN`.
    pub(crate) fn unprefixed(&self, name: &str) -> Option<&str> {
        self.0.iter().find_map(|layer| layer.get(name)).map(String::as_str)
    }

    /// The value of `name` in the layer that gives `other`.
    pub(crate) fn beside(&self, other: &str, name: &str) -> Option<&str> {
        let value = |layer: &'_ HashMap<String, String>, name| {
            Self::spellings(name).into_iter().find(|name| layer.contains_key(name))
        };
        let layer = self.0.iter().find(|layer| value(layer, other).is_some())?;
        layer.get(&value(layer, name)?).map(String::as_str)
    }

    pub(crate) fn flag(&self, name: &str) -> anyhow::Result<Option<bool>> {
        let parse = |(name, value): (_, &String)| match &*value.to_ascii_lowercase() {
            "1" | "true" | "yes" | "on" => Ok(true),
            "0" | "false" | "no" | "off" => Ok(false),
            _ => Err(anyhow!("{name} is {value:?}; use 1 or 0")),
        };
        self.find(name).map(parse).transpose()
    }

    /// The variable that is set for `name`, and its value.
    fn find(&self, name: &str) -> Option<(&String, &String)> {
        let names = Self::spellings(name);
        self.0.iter().find_map(|layer| names.iter().find_map(|name| layer.get_key_value(name)))
    }

    /// A comma-separated list.
    pub(crate) fn list<T: FromStr<Err: Display>>(&self, name: &str) -> anyhow::Result<Vec<T>> {
        let Some((name, value)) = self.find(name) else { return Ok(Vec::new()) };
        let items = value.split(',').map(str::trim).filter(|item| !item.is_empty());
        items.map(|item| item.parse().map_err(|error| anyhow!("{name}: {error}"))).collect()
    }

    /// Every variable that can stand for `name`, which has no prefix.
    pub(crate) fn spellings(name: &str) -> [String; 2] {
        [format!("WARDROOM_{name}"), scuttlebot::variable(name)]
    }

    pub(crate) fn get<T: FromStr<Err: Display>>(&self, name: &str) -> anyhow::Result<Option<T>> {
        let parse = |(name, value): (_, &String)| value.parse().map_err(|e| anyhow!("{name}: {e}"));
        self.find(name).map(parse).transpose()
    }
}
