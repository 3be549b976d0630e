//! The listening sockets. They stay open while the server goes from standby to active and back.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};

use anyhow::anyhow;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::TcpSocket;
use wardroom_bridge::ListenerKind;
use wardroom_ircd::Protocol;

use super::certificate;
use crate::data_dir::KeyFile;
use crate::settings::server::ServerSettings;

const LISTEN_BACKLOG: u32 = 4096;

pub(super) struct Ports {
    http: Vec<(TcpListener, ListenerKind)>,
    irc: Vec<(TcpListener, Protocol)>,
    pub(super) api_addr: SocketAddr,
    pub(super) irc_addr: SocketAddr,
    pub(super) listeners: Vec<Listener>,
}

/// What the banner says about one socket.
pub(super) struct Listener {
    pub(super) label: &'static str,
    pub(super) address: SocketAddr,
    /// Writes an address as this listener's clients take it.
    pub(super) url: fn(SocketAddr) -> String,
    pub(super) note: Option<String>,
    pub(super) has_tls: bool,
    /// An IPv6 socket also takes IPv4, unless the system says otherwise.
    pub(super) is_dual_stack: bool,
}

impl Ports {
    pub(super) fn open(settings: &ServerSettings) -> anyhow::Result<Self> {
        allow_many_connections();
        let mut listeners = Vec::new();
        let mut open = |label, key, address, url: fn(SocketAddr) -> String, note| {
            let socket = listen(address, label, key)?;
            #[allow(deprecated, reason = "it is too late to set the option, but not to read it")]
            let is_dual_stack = socket.only_v6().is_ok_and(|only_v6| !only_v6);
            let address = socket.local_addr()?;
            let has_tls = matches!(label, "HTTPS" | "TLS");
            listeners.push(Listener { label, address, url, note, has_tls, is_dual_stack });
            anyhow::Ok(socket)
        };

        let key_file = settings.data_dir.key_path(KeyFile::Admin);
        let note = format!("the web UI and the API; the API key is in {}", key_file.display());
        let socket = open("HTTP", "WARDROOM_API_ADDR", settings.api_addr, http_url, Some(note))?;
        let api_addr = socket.local_addr()?;
        let mut http = vec![(socket, ListenerKind::Plain)];

        let bare = |at: SocketAddr| at.to_string();
        let note = Some("no TLS; log in by SASL PLAIN as admin".into());
        let socket = open("IRC", "WARDROOM_IRC_ADDR", settings.irc_addr, bare, note)?;
        let irc_addr = socket.local_addr()?;
        let mut irc = vec![(socket, Protocol::Plain)];

        if settings.https_addr.or(settings.tls_addr).is_some() {
            let (tls, identity) = certificate::load(settings)?;
            if let Some(address) = settings.https_addr {
                let url = |at| format!("https://{at}");
                let socket = open("HTTPS", "tls.https_addr", address, url, Some(identity.clone()))?;
                http.push((socket, ListenerKind::Tls(tls.https.clone())));
            }
            if let Some(address) = settings.tls_addr {
                let note = Some(format!("IRC; {identity}"));
                irc.push((open("TLS", "irc.tls_addr", address, bare, note)?, Protocol::Tls(tls)));
            }
        }
        if let Some(address) = settings.websocket_addr {
            let url = |at| format!("ws://{at}");
            let socket = open("WS", "irc.websocket_addr", address, url, Some("IRC".into()))?;
            let own_origin = http_url(local_address(api_addr));
            let origins = settings.websocket_origins.iter().chain([&own_origin]);
            let origins = origins.map(|origin| origin.trim_end_matches('/').into()).collect();
            irc.push((socket, Protocol::WebSocket(origins)));
        }
        if let Some(address) = settings.mcp_addr {
            let url = |at| format!("http://{at}/mcp");
            http.push((open("MCP", "mcp_addr", address, url, None)?, ListenerKind::Mcp));
        }
        Ok(Self { http, irc, api_addr, irc_addr, listeners })
    }

    pub(super) fn url(&self) -> String {
        http_url(local_address(self.api_addr))
    }

    pub(super) fn http(&self) -> io::Result<Vec<(tokio::net::TcpListener, ListenerKind)>> {
        let share = |(listener, kind): &(TcpListener, ListenerKind)| {
            Ok((listener.try_clone()?.try_into()?, kind.clone()))
        };
        self.http.iter().map(share).collect()
    }

    pub(super) fn irc(&self) -> io::Result<Vec<(TcpListener, Protocol)>> {
        self.irc
            .iter()
            .map(|(listener, protocol)| Ok((listener.try_clone()?, protocol.clone())))
            .collect()
    }
}

fn http_url(address: SocketAddr) -> String {
    format!("http://{address}")
}

fn listen(address: SocketAddr, what: &str, variable: &str) -> anyhow::Result<TcpListener> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(LISTEN_BACKLOG)?.into_std()
    };
    bind().map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => anyhow!(
            "the {what} address {address} is already in use; \
             stop the program that has it, or choose another with {variable}"
        ),
        _ => anyhow!("cannot listen for {what} on {address}: {error}"),
    })
}

/// Gives the address at which this machine reaches a listener, which may be on every interface.
pub(super) fn local_address(mut address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(ip) if ip.is_unspecified() => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(ip) if ip.is_unspecified() => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    address
}

/// The usual soft limit is 1,024 descriptors, or 256 on macOS, whose hard limit is unusable.
fn allow_many_connections() {
    const MACOS_OPEN_MAX: u64 = 10_240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = current.max(maximum.or(Some(MACOS_OPEN_MAX)));
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: wanted, maximum }) {
        tracing::warn!("cannot raise the limit on open files: {error}");
    }
}
