//! A relay's settings.

use std::collections::HashMap;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::Context;
use wardroom_proto::{ChannelName, Nick, Secret};
use wardroom_relay::{Detail, Endpoint};

use super::Env;
use crate::data_dir::{DataDir, KeyFile};

const DEFAULT_URL: &str = "http://127.0.0.1:8080";
const DEFAULT_HOP_BUDGET: u32 = 4;

/// What the wrapped CLI must not inherit: keys, and what would give a nested relay this name.
const HIDDEN: [&str; 3] = ["TOKEN", "IRC_PASS", "NICK"];

pub(crate) struct RelaySettings {
    pub(crate) server: ServerChoice,
    pub(crate) nick: Option<Nick>,
    pub(crate) channels: Vec<ChannelName>,
    pub(crate) detail: HashMap<ChannelName, Detail>,
    pub(crate) only: Vec<Nick>,
    pub(crate) hop_budget: u32,
}

impl RelaySettings {
    pub(crate) fn load(env: &Env) -> anyhow::Result<Self> {
        let mut channels: Vec<ChannelName> = Vec::new();
        for channel in env.get("CHANNEL")?.into_iter().chain(env.list("CHANNELS")?) {
            if !channels.contains(&channel) {
                channels.push(channel);
            }
        }
        if channels.is_empty() {
            channels.push(ChannelName::GENERAL);
        }
        let detail =
            env.list("DETAIL")?.into_iter().map(|ChannelDetail(name, level)| (name, level));
        Ok(Self {
            server: ServerChoice::load(env)?,
            nick: env.get("NICK")?,
            channels,
            detail: detail.collect(),
            only: env.list("ONLY")?,
            hop_budget: env.get("HOP_BUDGET")?.unwrap_or(DEFAULT_HOP_BUDGET),
        })
    }

    pub(crate) fn hidden_variables() -> Vec<String> {
        HIDDEN.into_iter().flat_map(Env::spellings).collect()
    }
}

/// `CHANNEL:LEVEL`.
struct ChannelDetail(ChannelName, Detail);

impl FromStr for ChannelDetail {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (channel, level) = text.split_once(':').context("write each entry as CHANNEL:LEVEL")?;
        Ok(Self(channel.trim().parse()?, level.trim().parse()?))
    }
}

/// What the settings say about the server. What they leave out comes from the local one.
pub(crate) struct ServerChoice {
    url: Option<String>,
    token: Option<Secret>,
    data_dir: Option<DataDir>,
}

impl ServerChoice {
    fn load(env: &Env) -> anyhow::Result<Self> {
        let data_dir = env.get::<PathBuf>("DATA_DIR")?.map(DataDir::new);
        Ok(Self {
            url: env.get("URL")?,
            token: env.get::<String>("TOKEN")?.map(|token| Secret::new(token.trim())),
            data_dir: data_dir.or_else(|| DataDir::platform_default().ok()),
        })
    }

    /// The local server's key is sent to the local server and nowhere else.
    pub(crate) fn locate(&self) -> Result<Endpoint, String> {
        let local = self.data_dir.as_ref().and_then(|dir| Some((dir, dir.running_server()?.url)));
        if let Some(token) = self.token.clone() {
            let url = self.url.clone().or(local.map(|(_, url)| url));
            return Ok(Endpoint { url: url.unwrap_or(DEFAULT_URL.into()), token });
        }
        let is_chosen = |local: &str| {
            let plain =
                |url: &str| url.trim_end_matches('/').replace("//localhost:", "//127.0.0.1:");
            self.url.as_ref().is_none_or(|chosen| plain(chosen) == local)
        };
        let (dir, url) =
            local.filter(|(_, url)| is_chosen(url)).ok_or_else(|| match &self.url {
                Some(url) => {
                    format!("there is no key for {url}; set WARDROOM_TOKEN to a relay key")
                }
                None => {
                    "no server is running on this machine; start one with `wardroom serve`".into()
                }
            })?;
        let token = dir.read_key(KeyFile::Relay).map_err(|error| format!("{error:#}"))?;
        let token = token.ok_or("the local server's relay key is missing; restart the server")?;
        Ok(Endpoint { url, token })
    }
}
