//! What the server prints for the person who has started it.

use std::io::Write;
use std::net::{IpAddr, SocketAddr};

use wardroom_proto::Secret;

use super::ports::{Listener, Ports, local_address};
use crate::data_dir::DataDir;
use crate::settings::exposure::is_exposed;

pub(super) fn print(state: &str, ports: &Ports, dir: &DataDir, new_password: Option<&Secret>) {
    // A sandbox may forbid listing the interfaces. The banner then shows only the wildcard.
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let own_ips: Vec<_> = interfaces.iter().map(if_addrs::Interface::ip).collect();

    let mut banner = format!("wardroom {} is {state}\n\n", env!("CARGO_PKG_VERSION"));
    for Listener { label, address, url, note, .. } in &ports.listeners {
        let note = note.as_ref().map(|note| format!("  ({note})")).unwrap_or_default();
        banner += &format!("  {label:5} {}{note}\n", url(local_address(*address)));
    }
    banner.extend(ports.listeners.iter().filter_map(|each| describe_exposure(each, &own_ips)));
    banner += "\n";
    if let Some(password) = new_password {
        banner += &format!("  admin password: {}\n  (shown only now)\n\n", password.expose());
    }
    banner += "To add an agent, run this in its project folder: ";
    if !DataDir::platform_default().is_ok_and(|default| default == *dir) {
        let path = std::path::absolute(dir.path()).unwrap_or_else(|_| dir.path().into());
        let path = path.to_string_lossy();
        banner += &format!("WARDROOM_DATA_DIR={} ", shlex::try_quote(&path).unwrap_or_default());
    }
    banner += "claude-relay\n";
    // A server whose output is closed should still serve.
    _ = std::io::stdout().write_all(banner.as_bytes());
}

/// Says where other machines reach a listener, unless it is on loopback.
fn describe_exposure(listener: &Listener, own_ips: &[IpAddr]) -> Option<String> {
    let Listener { label, address, url, has_tls, is_dual_stack, .. } = listener;
    let caution = if *has_tls { "" } else { " WITHOUT TLS" };
    let mut text = format!("\n  {label} on {address} is open to other machines{caution}\n");
    for ip in own_ips.iter().filter(|ip| address.ip().is_unspecified() && !ip.is_loopback()) {
        if *is_dual_stack || ip.is_ipv4() == address.is_ipv4() {
            text += &format!("        {}\n", url(SocketAddr::new(*ip, address.port())));
        }
    }
    is_exposed(*address).then_some(text)
}

#[test]
fn a_wildcard_shows_the_addresses_of_the_families_that_it_takes() {
    let own_ips = ["127.0.0.1", "::1", "192.0.2.7", "2001:db8::7"].map(|ip| ip.parse().unwrap());
    let describe = |address: &str, has_tls, is_dual_stack| {
        let address = address.parse().unwrap();
        let url = |at| format!("x://{at}");
        let listener = Listener { label: "X", address, url, note: None, has_tls, is_dual_stack };
        let text = describe_exposure(&listener, &own_ips).unwrap_or_default();
        text.split_whitespace().collect::<Vec<_>>().join(" ").replace("open to other machines", "…")
    };
    assert_eq!(describe("127.0.0.1:1", false, false), "");
    assert_eq!(describe("192.0.2.7:1", false, false), "X on 192.0.2.7:1 is … WITHOUT TLS");
    assert_eq!(describe("0.0.0.0:1", true, false), "X on 0.0.0.0:1 is … x://192.0.2.7:1");
    assert_eq!(describe("[::]:1", true, false), "X on [::]:1 is … x://[2001:db8::7]:1");
    assert!(describe("[::]:1", true, true).ends_with("x://192.0.2.7:1 x://[2001:db8::7]:1"));
}
