//! Telling when passwords and keys would cross a network without TLS.

use std::net::{Ipv4Addr, SocketAddr};

use url::{Host, Url};

pub(crate) fn is_exposed(address: SocketAddr) -> bool {
    !address.ip().to_canonical().is_loopback()
}

/// Gives a warning if the listener that `key` sets, which has no TLS, is beyond loopback.
pub(super) fn warning(key: &str, address: SocketAddr) -> Option<String> {
    let remedy = match key {
        "api_addr" | "mcp_addr" => "HTTPS with tls.domain, tls.https_addr or a reverse proxy",
        "irc.addr" => "IRC over TLS with irc.tls_addr",
        _ => "TLS with a reverse proxy",
    };
    let loopback = SocketAddr::from((Ipv4Addr::LOCALHOST, address.port()));
    is_exposed(address).then(|| {
        format!(
            "{key} is {address}, which is open to the network without TLS, so passwords and \
             keys travel in clear; set it to {loopback}, and give other machines {remedy}"
        )
    })
}

/// Tells whether a client that calls `url` sends its key to another machine without TLS.
pub(crate) fn crosses_network_in_clear(url: &str) -> bool {
    Url::parse(url).ok().filter(|url| url.scheme() == "http").is_some_and(|url| match url.host() {
        Some(Host::Ipv4(ip)) => is_exposed((ip, 0).into()),
        Some(Host::Ipv6(ip)) => is_exposed((ip, 0).into()),
        host => host != Some(Host::Domain("localhost")),
    })
}

#[test]
fn only_plain_http_to_another_machine_is_in_clear() {
    for url in ["http://192.0.2.7:8080", "http://[2001:db8::7]", "HTTP://chat.example"] {
        assert!(crosses_network_in_clear(url), "{url}");
    }
    for url in ["http://127.0.0.1:1", "http://[::1]", "http://localhost", "https://chat.example"] {
        assert!(!crosses_network_in_clear(url), "{url}");
    }
}
