//! scuttlebot's names for files, variables and keys.

use super::yaml::Node;

pub(super) const SERVER_FILE: &str = "scuttlebot.yaml";
pub(super) const REPOSITORY_FILE: &str = ".scuttlebot.yaml";
/// Under the home folder.
pub(super) const RELAY_FILE: &str = ".config/scuttlebot-relay.env";

/// Its keys, and ours. They are moved in this order.
const MOVED: &[(&str, &str)] =
    &[("ergo", "irc"), ("irc.irc_addr", "irc.addr"), ("irc.data_dir", "data_dir")];

/// Its keys that have nothing to act on here, by the reason.
const INERT: &[(&str, &[&str])] = &[
    (
        "wardroom runs no Ergo process",
        &["ergo.external", "ergo.binary_path", "ergo.api_addr", "ergo.api_token", "ergo.history"],
    ),
    (
        "HTTP is part of the server, and each poster speaks under its own nick",
        &[
            "bridge.enabled",
            "bridge.nick",
            "bridge.password",
            "bridge.web_user_ttl_minutes",
            "bots.bridge",
        ],
    ),
    ("tls.domain serves IRC too", &["ergo.tls_domain"]),
    ("steward asks no model", &["bots.steward.backend"]),
    ("wardroom has no such feature", &["topology", "config_history", "agent_policy", "logging"]),
];

/// Its variable for one of ours, which is given without its prefix.
pub(super) fn variable(name: &str) -> String {
    let is_ergos = matches!(name, "IRC_ADDR" | "NETWORK_NAME" | "SERVER_NAME");
    format!("SCUTTLEBOT_{}{name}", if is_ergos { "ERGO_" } else { "" })
}

/// Rewrites a server file in wardroom's terms, and gives a warning for each kind of key it drops.
pub(super) fn translate(file: &mut Node) -> Vec<String> {
    let dropped = INERT.iter().filter_map(|(why, keys)| {
        let found: Vec<_> = keys.iter().copied().filter(|key| file.take(key).is_some()).collect();
        (!found.is_empty()).then(|| format!("ignoring {}: {why}", found.join(", ")))
    });
    let mut warnings: Vec<_> = dropped.collect();
    for (theirs, ours) in MOVED {
        let Some(node) = file.take(theirs) else { continue };
        if file.line_of(ours).is_some() {
            warnings.push(format!(
                "both {theirs} and {ours} are given; where they differ, {ours} counts"
            ));
        }
        file.put(ours, node);
    }
    warnings
}
