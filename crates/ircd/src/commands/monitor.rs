//! MONITOR: being told when a nick comes and goes.

use std::collections::{BTreeMap, BTreeSet};

use wardroom_engine::identity::ConnId;
use wardroom_engine::ops::State;
use wardroom_proto::Nick;
use wardroom_proto::irc::Line;

use super::{Client, CommandResult, need_more_params};
use crate::context::Context;
use crate::numeric::{CommandError, Numeric};

pub(super) const MAX_MONITORED: usize = 100;

/// Who watches whom, both ways.
#[derive(Default)]
pub(crate) struct Monitors {
    by_nick: BTreeMap<Nick, BTreeSet<ConnId>>,
    by_conn: BTreeMap<ConnId, BTreeSet<Nick>>,
}

impl Monitors {
    pub(crate) fn watching(&self, nick: &Nick) -> impl Iterator<Item = ConnId> + use<'_> {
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

    pub(crate) fn clear(&mut self, conn: ConnId) {
        for nick in self.by_conn.remove(&conn).unwrap_or_default() {
            self.remove(conn, &nick);
        }
    }
}

pub(super) fn monitor(cx: &mut Context, Client { conn, .. }: Client, line: &Line) -> CommandResult {
    let names = line.param(1).unwrap_or_default().split(',');
    let nicks: Vec<Nick> = names.filter_map(|name| name.parse().ok()).collect();
    match &*line.params[0].to_ascii_uppercase() {
        "+" | "-" if line.params.len() < 2 => return Err(need_more_params("MONITOR")),
        "+" => {
            let own = cx.irc.monitors.by_conn.entry(conn).or_default();
            if own.len() + nicks.iter().filter(|nick| !own.contains(nick)).count() > MAX_MONITORED {
                let params = [&MAX_MONITORED.to_string(), line.params[1]];
                return Err(CommandError::with(Numeric::MonListFull, &params, "The list is full"));
            }
            own.extend(nicks.iter().cloned());
            for nick in &nicks {
                cx.irc.monitors.by_nick.entry(nick.clone()).or_default().insert(conn);
            }
            send_presence(cx, conn, &nicks);
        }
        "-" => nicks.iter().for_each(|nick| cx.irc.monitors.remove(conn, nick)),
        "C" => cx.irc.monitors.clear(conn),
        "S" => send_presence(cx, conn, &cx.irc.monitors.list(conn)),
        "L" => {
            let list = cx.irc.monitors.list(conn);
            cx.send_all(conn, &cx.numeric(conn, Numeric::MonList).list_lines(',', list));
            cx.reply(conn, Numeric::EndOfMonList, &[], "End of the list");
        }
        _ => {
            return Err(CommandError::standard(
                "MONITOR",
                "INVALID_PARAMS",
                &[],
                "Give +, -, C, L or S",
            ));
        }
    }
    Ok(())
}

fn send_presence(cx: &mut Context, conn: ConnId, nicks: &[Nick]) {
    let presence = &cx.engine.presence;
    let online = nicks.iter().filter_map(|nick| Some(presence[presence.named(nick)?].source()));
    let offline = nicks.iter().filter(|nick| presence.named(nick).is_none());
    let lines = [
        cx.numeric(conn, Numeric::MonOnline).list_lines(',', online),
        cx.numeric(conn, Numeric::MonOffline).list_lines(',', offline),
    ];
    cx.send_all(conn, &lines.concat());
}

impl<E: AsRef<State>> Context<'_, E> {
    /// Says that a nick has come online with this `source`, or with `None` that it has gone.
    pub(crate) fn tell_monitors(&mut self, nick: &Nick, source: Option<String>) {
        for conn in self.irc.monitors.watching(nick).collect::<Vec<_>>() {
            match &source {
                Some(source) => self.reply(conn, Numeric::MonOnline, &[], source),
                None => self.reply(conn, Numeric::MonOffline, &[], nick.as_str()),
            }
        }
    }
}
