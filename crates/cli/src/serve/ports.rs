//! The listening sockets. They stay open while the server goes from standby to active and back.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};

use anyhow::anyhow;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::TcpSocket;
use wardroom_bridge::Door;
use wardroom_ircd::Protocol;

use super::certificate;
use crate::settings::server::ServerSettings;

const LISTEN_BACKLOG: u32 = 4096;

pub(super) struct Ports {
    http: Vec<(TcpListener, Door)>,
    irc: Vec<(TcpListener, Protocol)>,
    pub(super) api_addr: SocketAddr,
    pub(super) irc_addr: SocketAddr,
    /// A line for each of the others.
    pub(super) described: String,
}

impl Ports {
    pub(super) fn open(settings: &ServerSettings) -> anyhow::Result<Self> {
        allow_many_connections();
        let api = listen(settings.api_addr, "HTTP", "WARDROOM_API_ADDR")?;
        let irc = listen(settings.irc_addr, "IRC", "WARDROOM_IRC_ADDR")?;
        let (api_addr, irc_addr) = (api.local_addr()?, irc.local_addr()?);
        let (http, irc) = (vec![(api, Door::Plain)], vec![(irc, Protocol::Plain)]);
        let mut ports = Self { http, irc, api_addr, irc_addr, described: String::new() };

        if settings.https_addr.or(settings.tls_addr).is_some() {
            let (tls, which) = certificate::load(settings)?;
            if let Some(address) = settings.https_addr {
                let listener = ports.add(address, "HTTPS", "tls.https_addr", |at| {
                    format!("https://{at}  ({which})")
                })?;
                ports.http.push((listener, Door::Tls(tls.https.clone())));
            }
            if let Some(address) = settings.tls_addr {
                let listener = ports
                    .add(address, "TLS", "irc.tls_addr", |at| format!("{at}  (IRC; {which})"))?;
                ports.irc.push((listener, Protocol::Tls(tls)));
            }
        }
        if let Some(address) = settings.websocket_addr {
            let listener =
                ports.add(address, "WS", "irc.websocket_addr", |at| format!("ws://{at}  (IRC)"))?;
            let origins = settings.websocket_origins.iter().cloned().chain([ports.url()]);
            let origins = origins.map(|origin| origin.trim_end_matches('/').into()).collect();
            ports.irc.push((listener, Protocol::WebSocket(origins)));
        }
        if let Some(address) = settings.mcp_addr {
            let listener =
                ports.add(address, "MCP", "mcp_addr", |at| format!("http://{at}/mcp"))?;
            ports.http.push((listener, Door::Mcp));
        }
        Ok(ports)
    }

    fn add(
        &mut self,
        address: SocketAddr,
        label: &str,
        key: &str,
        describe: impl FnOnce(SocketAddr) -> String,
    ) -> anyhow::Result<TcpListener> {
        let listener = listen(address, label, key)?;
        self.described += &format!("  {label:5} {}\n", describe(reachable(listener.local_addr()?)));
        Ok(listener)
    }

    pub(super) fn url(&self) -> String {
        format!("http://{}", reachable(self.api_addr))
    }

    pub(super) fn http(&self) -> io::Result<Vec<(tokio::net::TcpListener, Door)>> {
        let share = |(listener, door): &(TcpListener, Door)| {
            Ok((listener.try_clone()?.try_into()?, door.clone()))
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

/// Where this machine reaches a listener, which may be on every interface.
pub(super) fn reachable(mut address: SocketAddr) -> SocketAddr {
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
