//! MONITOR: being told when a nick comes and goes.

use std::collections::{BTreeMap, BTreeSet};

use wardroom_proto::Nick;
use wardroom_proto::irc::Line;

use super::{Client, Outcome, need_more_params};
use crate::core::numeric::{Failure, Numeric};
use crate::core::{ConnId, Core};

pub(super) const MAX_MONITORED: usize = 100;

/// Who watches whom, both ways.
#[derive(Default)]
pub(in crate::core) struct Monitors {
    by_nick: BTreeMap<Nick, BTreeSet<ConnId>>,
    by_conn: BTreeMap<ConnId, BTreeSet<Nick>>,
}

impl Monitors {
    pub(in crate::core) fn watching(&self, nick: &Nick) -> impl Iterator<Item = ConnId> + use<'_> {
        self.by_nick.get(nick).into_iter().flatten().copied()
    }

    fn list(&self, conn: ConnId) -> Vec<Nick> {
        self.by_conn.get(&conn).into_iter().flatten().cloned().collect()
    }

    fn remove(&mut self, conn: ConnId, nick: &Nick) {
        self.by_conn.entry(conn).and_modify(|nicks| _ = nicks.remove(nick));
        if self.by_nick.get_mut(nick).is_some_and(|conns| conns.remove(&conn) && conns.is_empty()) {
            self.by_nick.remove(nick);
        }
    }

    pub(in crate::core) fn clear(&mut self, conn: ConnId) {
        for nick in self.by_conn.remove(&conn).unwrap_or_default() {
            self.remove(conn, &nick);
        }
    }
}

pub(super) fn monitor(core: &mut Core, Client { conn, .. }: Client, line: &Line) -> Outcome {
    let names = line.param(1).unwrap_or_default().split(',');
    let nicks: Vec<Nick> = names.filter_map(|name| name.parse().ok()).collect();
    match &*line.params[0].to_ascii_uppercase() {
        "+" | "-" if line.params.len() < 2 => return Err(need_more_params("MONITOR")),
        "+" => {
            let own = core.monitors.by_conn.entry(conn).or_default();
            if own.len() + nicks.iter().filter(|nick| !own.contains(nick)).count() > MAX_MONITORED {
                let params = [&MAX_MONITORED.to_string(), line.params[1]];
                return Err(Failure::with(Numeric::MonListFull, &params, "The list is full"));
            }
            own.extend(nicks.iter().cloned());
            nicks.iter().for_each(|nick| {
                _ = core.monitors.by_nick.entry(nick.clone()).or_default().insert(conn)
            });
            core.send_presence(conn, &nicks);
        }
        "-" => nicks.iter().for_each(|nick| core.monitors.remove(conn, nick)),
        "C" => core.monitors.clear(conn),
        "S" => core.send_presence(conn, &core.monitors.list(conn)),
        "L" => {
            core.send_all(
                conn,
                &core.numeric(conn, Numeric::MonList).list_lines(',', core.monitors.list(conn)),
            );
            core.reply(conn, Numeric::EndOfMonList, &[], "End of the list");
        }
        _ => {
            return Err(Failure::standard(
                "MONITOR",
                "INVALID_PARAMS",
                &[],
                "Give +, -, C, L or S",
            ));
        }
    }
    Ok(())
}

impl Core {
    fn send_presence(&mut self, conn: ConnId, nicks: &[Nick]) {
        let online = nicks
            .iter()
            .filter_map(|nick| self.state.user_named(nick))
            .map(|user| self.state.users[user].source());
        let offline = nicks.iter().filter(|nick| self.state.user_named(nick).is_none());
        let lines = [
            self.numeric(conn, Numeric::MonOnline).list_lines(',', online),
            self.numeric(conn, Numeric::MonOffline).list_lines(',', offline),
        ];
        self.send_all(conn, &lines.concat());
    }

    /// Call after a nick has come online or gone offline.
    pub(in crate::core) fn tell_monitors(&mut self, nick: &Nick) {
        for conn in self.monitors.watching(nick).collect::<Vec<_>>() {
            self.send_presence(conn, std::slice::from_ref(nick));
        }
    }
}
