//! `wardroom serve`: wires the store, the daemon, the service and the bridge together.

use std::io::{ErrorKind, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, bail};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpSocket};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;
use wardroom_bots::Bots;
use wardroom_bridge::Bridge;
use wardroom_ircd::{Daemon, Protocol, Tls};
use wardroom_proto::Secret;
use wardroom_service::{OwnKeys, Service};

use crate::data_dir::{Claim, DataDir, KeyFile};
use crate::settings::Env;
use crate::settings::server::ServerSettings;
use crate::settings::server_file::{Log, LogFormat, LogLevel};
use crate::{Flags, certificate};

const LISTEN_BACKLOG: u32 = 4096;

/// How long running HTTP requests get once the server is told to stop.
const HTTP_GRACE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The settings file [default: wardroom.yaml, if there is one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// Run no bots, whatever the settings say
    #[arg(long)]
    no_bots: bool,
}

pub(crate) fn run(args: Args, flags: Flags) -> anyhow::Result<ExitCode> {
    let mut settings =
        ServerSettings::load(args.config.as_deref(), flags.data_dir, &Env::of_process())?;
    if flags.json {
        settings.log.format = LogFormat::Json;
    }
    start_logging(&settings.log);
    settings.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    allow_many_connections();
    tokio::runtime::Runtime::new()?.block_on(serve(settings, !args.no_bots))?;
    Ok(ExitCode::SUCCESS)
}

fn start_logging(log: &Log) {
    let level = match log.level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
    // Reporting that a line could not be written, as on a full disk, would panic.
    let lines = tracing_subscriber::fmt::layer()
        .log_internal_errors(false)
        .with_writer(std::io::stderr)
        .with_target(false);
    let lines = match log.format {
        LogFormat::Text => lines.boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    // A library's own debugging could show what a request holds.
    let targets = Targets::new().with_default(Level::ERROR).with_target("wardroom", level);
    tracing_subscriber::registry().with(lines).with(targets).init();
}

/// Opens the database and starts the daemon. Also gives the admin's password, if it is new.
pub(crate) async fn start(
    settings: &ServerSettings,
    claim: &Claim,
    listeners: Vec<(std::net::TcpListener, Protocol)>,
) -> anyhow::Result<(Daemon, Service, Option<Secret>)> {
    let keys = OwnKeys {
        admin: claim.ensure_key(KeyFile::Admin)?,
        relay: claim.ensure_key(KeyFile::Relay)?,
    };
    let (store, writer) = wardroom_store::open(&settings.database, settings.durability).await?;
    let daemon = Daemon::start(settings.irc.clone(), store, writer, listeners).await?;
    let service = Service::new(daemon.hub().clone());
    let password = service.bootstrap(&keys, settings.channels.clone()).await?;
    Ok((daemon, service, password))
}

async fn serve(settings: ServerSettings, runs_bots: bool) -> anyhow::Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    // A limit on the size of files is then an error like a full disk, and not the end.
    let _too_large = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;

    // Everything that can be refused comes before the admin's password, which shows only once.
    let claim = settings.data_dir.claim()?;
    let api = listen(settings.api_addr, "HTTP", "WARDROOM_API_ADDR")?;
    let irc = listen(settings.irc_addr, "IRC", "WARDROOM_IRC_ADDR")?;
    let (api_addr, irc_addr) = (api.local_addr()?, irc.local_addr()?);
    let url = format!("http://{}", reachable(api_addr));
    let (mut listeners, mut more_addresses) =
        (vec![(irc.into_std()?, Protocol::Plain)], String::new());
    let tls = settings.tls_addr.map(|_| certificate::load(&settings)).transpose()?;
    if let Some((address, tls)) = settings.tls_addr.zip(tls.clone()) {
        let listener = listen(address, "TLS", "irc.tls_addr")?;
        more_addresses += &format!(
            "  TLS   {}  (IRC; SHA-256 fingerprint {})\n",
            reachable(listener.local_addr()?),
            tls.fingerprint()
        );
        listeners.push((listener.into_std()?, Protocol::Tls(tls)));
    }
    if let Some(address) = settings.websocket_addr {
        let listener = listen(address, "WebSocket", "irc.websocket_addr")?;
        more_addresses += &format!("  WS    ws://{}  (IRC)\n", reachable(listener.local_addr()?));
        let origins = settings
            .websocket_origins
            .iter()
            .chain([&url])
            .map(|origin| origin.trim_end_matches('/').into());
        listeners.push((listener.into_std()?, Protocol::WebSocket(origins.collect())));
    }
    let mcp = settings.mcp_addr.map(|address| listen(address, "MCP", "mcp_addr")).transpose()?;
    if let Some(listener) = &mcp {
        more_addresses += &format!("  MCP   http://{}/mcp\n", reachable(listener.local_addr()?));
    }
    if let Some(tls) = tls {
        tokio::spawn(reload_on(signal(SignalKind::hangup())?, tls));
    }
    let (daemon, service, password) = start(&settings, &claim, listeners).await?;
    let banner =
        banner(&url, reachable(irc_addr), &more_addresses, &settings.data_dir, password.as_ref());
    claim.publish(url)?;
    // A server whose output is closed should still serve.
    _ = std::io::stdout().write_all(banner.as_bytes());
    service.note_settings(&settings.given).await?;
    let setup = wardroom_bots::Setup {
        settings: settings.bots,
        backends: settings.backends,
        data_dir: settings.data_dir.path().into(),
        max_age: settings.max_age,
        may_run: runs_bots,
    };
    let bots = Bots::start(service.hub().clone(), setup).await?;

    let shutdown = CancellationToken::new();
    tokio::spawn(
        shutdown.clone().run_until_cancelled_owned(service.clone().keep_house(settings.max_age)),
    );
    let ServerSettings { trusted_proxies, default_page, .. } = settings;
    let bridge = wardroom_bridge::Settings { irc_addr, trusted_proxies, default_page };
    let bridge = Bridge::new(service, bots.clone(), bridge, shutdown.clone());
    _ = mcp.map(|listener| tokio::spawn(bridge.clone().serve_mcp(listener)));
    let bridge = tokio::spawn(bridge.serve(api));
    tracing::info!(%api_addr, %irc_addr, "listening");
    tokio::select! { _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
        () = daemon.died() => bail!("the IRC daemon stopped unexpectedly"),
    }
    tracing::info!("stopping");
    shutdown.cancel();
    _ = tokio::time::timeout(HTTP_GRACE, bridge).await;
    bots.stop().await;
    daemon.stop().await;
    Ok(())
}

async fn reload_on(mut hangups: Signal, tls: Arc<Tls>) {
    while hangups.recv().await.is_some() {
        match tls.reload() {
            Ok(()) => tracing::info!("reloaded the certificate {}", tls.fingerprint()),
            Err(error) => tracing::error!("keeping the old certificate: {error}"),
        }
    }
}

fn listen(address: SocketAddr, what: &str, variable: &str) -> anyhow::Result<TcpListener> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(LISTEN_BACKLOG)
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
fn reachable(mut address: SocketAddr) -> SocketAddr {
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

fn banner(
    url: &str,
    irc: SocketAddr,
    more_addresses: &str,
    dir: &DataDir,
    new_password: Option<&Secret>,
) -> String {
    let password = match new_password {
        Some(password) => {
            format!("  admin password: {}\n  (shown only now)\n\n", password.expose())
        }
        None => String::new(),
    };
    let relay_setting = match DataDir::platform_default() {
        Ok(default) if default == *dir => String::new(),
        _ => {
            let path = std::path::absolute(dir.path()).unwrap_or_else(|_| dir.path().into());
            let path = path.to_string_lossy();
            format!("WARDROOM_DATA_DIR={} ", shlex::try_quote(&path).unwrap_or_default())
        }
    };
    format!(
        "wardroom {version} is running\n\n  \
         HTTP  {url}  (the web UI and the API; the API key is in {key})\n  \
         IRC   {irc}  (no TLS; log in by SASL PLAIN as admin)\n{more_addresses}\n\
         {password}\
         To add an agent, run this in its project folder: {relay_setting}claude-relay\n",
        version = env!("CARGO_PKG_VERSION"),
        key = dir.key_path(KeyFile::Admin).display(),
    )
}
