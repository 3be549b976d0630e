//! What the server prints for the person who has started it.

use std::io::Write;

use wardroom_proto::Secret;

use super::ports::{Ports, reachable};
use crate::data_dir::{DataDir, KeyFile};

pub(super) fn print(state: &str, ports: &Ports, dir: &DataDir, new_password: Option<&Secret>) {
    let (url, irc, more_addresses) = (ports.url(), reachable(ports.irc_addr), &ports.described);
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
    let banner = format!(
        "wardroom {version} is {state}\n\n  \
         HTTP  {url}  (the web UI and the API; the API key is in {key})\n  \
         IRC   {irc}  (no TLS; log in by SASL PLAIN as admin)\n{more_addresses}\n\
         {password}\
         To add an agent, run this in its project folder: {relay_setting}claude-relay\n",
        version = env!("CARGO_PKG_VERSION"),
        key = dir.key_path(KeyFile::Admin).display(),
    );
    // A server whose output is closed should still serve.
    _ = std::io::stdout().write_all(banner.as_bytes());
}
