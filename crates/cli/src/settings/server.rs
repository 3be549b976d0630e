//! The server's settings: defaults, then the file, then variables, then flags.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, bail, ensure};
use serde::{Deserialize, Deserializer};
use wardroom_proto::{ChannelName, Secret};

use super::{Env, text};
use crate::data_dir::DataDir;

const DEFAULT_FILE: &str = "wardroom.yaml";

pub(crate) struct ServerSettings {
    pub(crate) api_addr: SocketAddr,
    pub(crate) irc_addr: SocketAddr,
    pub(crate) tls_addr: Option<SocketAddr>,
    /// The certificate and its key.
    pub(crate) tls_files: Option<(PathBuf, PathBuf)>,
    pub(crate) websocket_addr: Option<SocketAddr>,
    pub(crate) websocket_origins: Vec<String>,
    pub(crate) data_dir: DataDir,
    pub(crate) database: PathBuf,
    pub(crate) channels: Vec<ChannelName>,
    pub(crate) irc: wardroom_ircd::Settings,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    api_addr: Option<Address>,
    data_dir: Option<PathBuf>,
    #[serde(deserialize_with = "section")]
    irc: Irc,
    #[serde(deserialize_with = "section")]
    tls: Tls,
    #[serde(deserialize_with = "section")]
    limits: Limits,
    #[serde(deserialize_with = "section")]
    bridge: Bridge,
    #[serde(deserialize_with = "section")]
    datastore: Datastore,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Irc {
    #[serde(alias = "irc_addr")]
    addr: Option<Address>,
    tls_addr: Option<Address>,
    websocket_addr: Option<Address>,
    websocket_origins: Vec<String>,
    server_name: Option<String>,
    network_name: Option<String>,
    open: bool,
    utf8_only: bool,
    password: Option<Secret>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tls {
    cert_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
    allow_insecure: bool,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Limits {
    messages_per_second: u32,
    connections_per_ip: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self { messages_per_second: 100, connections_per_ip: 256 }
    }
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Bridge {
    /// An unquoted `#name` is a comment, and arrives as nothing.
    channels: Vec<Option<ChannelName>>,
}

impl Default for Bridge {
    fn default() -> Self {
        Self { channels: vec![Some(ChannelName::GENERAL)] }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Datastore {
    dsn: Option<String>,
}

/// A section with every key commented out is YAML's null.
fn section<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    yaml: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(yaml)?.unwrap_or_default())
}

/// `HOST:PORT`, or `:PORT` for every interface.
#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Address(SocketAddr);

impl FromStr for Address {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let host = if text.starts_with(':') { "0.0.0.0" } else { "" };
        let found = format!("{host}{text}").to_socket_addrs().ok();
        let address = found.and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
        address.map(Self).with_context(|| format!("{text:?} is not an address like 127.0.0.1:8080"))
    }
}

impl TryFrom<String> for Address {
    type Error = anyhow::Error;

    fn try_from(text: String) -> anyhow::Result<Self> {
        text.parse()
    }
}

impl ServerSettings {
    pub(crate) fn load(
        config: Option<&Path>,
        data_dir: Option<PathBuf>,
        env: &Env,
    ) -> anyhow::Result<Self> {
        let path = config.unwrap_or(Path::new(DEFAULT_FILE));
        let file = match text::read(path)? {
            Some(yaml) => text::parse_yaml(&yaml, path)?,
            None if config.is_some() => bail!("there is no settings file {}", path.display()),
            None => File::default(),
        };
        Self::resolve(file, data_dir, env)
    }

    fn resolve(file: File, data_dir: Option<PathBuf>, env: &Env) -> anyhow::Result<Self> {
        let address = |variable, in_file: Option<Address>, port| {
            let address = env.get(variable)?.or(in_file);
            anyhow::Ok(address.map_or((Ipv4Addr::LOCALHOST, port).into(), |address| address.0))
        };
        let data_dir = data_dir.or(env.get("DATA_DIR")?).or(file.data_dir);
        let data_dir =
            data_dir.map_or_else(DataDir::platform_default, |path| Ok(DataDir::new(path)))?;
        let database = match env.get("DB_DSN")?.or(file.datastore.dsn) {
            Some(dsn) => sqlite_path(&dsn)?,
            None => data_dir.path().join("wardroom.db"),
        };
        let channels = file.bridge.channels.into_iter().collect::<Option<_>>();
        let channels = channels.context(
            "bridge.channels has an empty entry: `#` starts a comment, so quote it, as in \"#ops\"",
        )?;
        let server_name = env.get("SERVER_NAME")?.or(file.irc.server_name);
        let network_name = env.get("NETWORK_NAME")?.or(file.irc.network_name);
        let irc_addr: SocketAddr = address("IRC_ADDR", file.irc.addr, 6667)?;
        let websocket_addr = file.irc.websocket_addr.map(|address| address.0);
        if let Some(exposed) =
            websocket_addr.into_iter().chain([irc_addr]).find(|address| !address.ip().is_loopback())
        {
            ensure!(
                file.tls.allow_insecure,
                "IRC on {exposed} would carry passwords in clear; listen there with irc.tls_addr, \
                 or on a trusted network set tls.allow_insecure: true"
            );
        }
        let tls_addr = env.get("IRC_TLS_ADDR")?.or(file.irc.tls_addr).map(|address| address.0);
        let tls_files = match (file.tls.cert_file, file.tls.key_file, tls_addr) {
            (Some(cert), Some(key), Some(_)) => Some((cert, key)),
            (None, None, _) => None,
            _ => bail!("tls.cert_file and tls.key_file go together, and need irc.tls_addr"),
        };
        Ok(Self {
            tls_addr,
            tls_files,
            websocket_addr,
            websocket_origins: file.irc.websocket_origins,
            api_addr: address("API_ADDR", file.api_addr, 8080)?,
            irc_addr,
            data_dir,
            database,
            channels,
            irc: wardroom_ircd::Settings {
                server_name: irc_word("irc.server_name", server_name, "irc.wardroom.local")?,
                network_name: irc_word("irc.network_name", network_name, "wardroom")?,
                open: file.irc.open,
                utf8_only: file.irc.utf8_only,
                password: file.irc.password.filter(|password| !password.expose().is_empty()),
                messages_per_second: file.limits.messages_per_second,
                connections_per_ip: file.limits.connections_per_ip,
            },
        })
    }
}

fn sqlite_path(dsn: &str) -> anyhow::Result<PathBuf> {
    let path = ["sqlite://", "sqlite:"].iter().find_map(|scheme| dsn.strip_prefix(scheme));
    let path = path.unwrap_or(dsn);
    // The value is left out of the message because it may hold a password.
    ensure!(
        !path.contains("://") && !path.contains('?') && !path.is_empty() && path != ":memory:",
        "datastore.dsn must name a SQLite file, as in sqlite:///var/lib/wardroom/wardroom.db"
    );
    Ok(path.into())
}

fn irc_word(key: &str, value: Option<String>, default: &str) -> anyhow::Result<String> {
    let word = value.unwrap_or_else(|| default.into());
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    ensure!(
        (1..=63).contains(&word.len()) && word.bytes().all(allowed),
        "{key} is {word:?}; use 1 to 63 letters, digits, dots, `-` and `_`"
    );
    Ok(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolve(yaml: &str, variables: &[(&str, &str)]) -> anyhow::Result<ServerSettings> {
        let env = Env::default().then(variables.iter().map(|&(k, v)| (k.into(), v.into())));
        ServerSettings::resolve(
            text::parse_yaml(yaml, Path::new("f.yaml"))?,
            Some("d".into()),
            &env,
        )
    }

    fn error(yaml: &str) -> String {
        resolve(yaml, &[]).err().unwrap().to_string()
    }

    #[test]
    fn an_empty_file_and_the_example_give_the_defaults() {
        for yaml in ["", "# nothing\n", "irc:\n", include_str!("../../../../config/wardroom.yaml")]
        {
            let settings = resolve(yaml, &[]).unwrap();
            assert_eq!(settings.api_addr.to_string(), "127.0.0.1:8080");
            assert_eq!(settings.irc_addr.to_string(), "127.0.0.1:6667");
            assert_eq!(settings.channels, [ChannelName::GENERAL]);
            assert_eq!(settings.database, Path::new("d/wardroom.db"));
            assert_eq!((settings.irc.open, settings.irc.messages_per_second), (false, 100));
        }
    }

    #[test]
    fn a_variable_beats_the_file_and_our_name_beats_scuttlebots() {
        let variables = [
            ("WARDROOM_API_ADDR", "127.0.0.1:2"),
            ("SCUTTLEBOT_API_ADDR", "127.0.0.1:3"),
            ("SCUTTLEBOT_ERGO_IRC_ADDR", ":4"),
        ];
        let settings =
            resolve("api_addr: 127.0.0.1:1\ntls: {allow_insecure: true}", &variables).unwrap();
        assert_eq!(settings.api_addr.port(), 2);
        assert_eq!(settings.irc_addr.to_string(), "0.0.0.0:4");
    }

    #[test]
    fn a_mistake_is_named() {
        assert!(error("irc:\n  opne: true").contains("opne"));
        assert!(error("irc: {addr: ':6667'}").contains("tls.allow_insecure"));
        assert!(error("api_addr: nonsense").contains("not an address"));
        assert!(error("bridge:\n  channels:\n    - #ops\n").contains("quote it"));
        assert!(error("irc: {server_name: a b}").contains("irc.server_name"));
        assert!(!error("datastore: {dsn: 'mysql://u:hunter2@h/d'}").contains("hunter2"));
    }
}
