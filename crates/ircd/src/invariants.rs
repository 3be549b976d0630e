//! What must hold of IRC between any two inputs, for the simulation and the fuzzer.

use std::collections::{BTreeSet, HashMap};

use wardroom_engine::identity::{ConnId, UserId};
use wardroom_engine::ops::State;
use wardroom_proto::irc::{Line, MAX_LINE_BYTES};

use crate::irc::Irc;
use crate::outputs::Output;

impl Irc {
    pub fn registered(&self) -> impl Iterator<Item = (ConnId, UserId)> {
        self.conns.keys().filter_map(|conn| Some((conn, self.user_of(conn)?)))
    }

    /// Panics unless IRC and the engine agree on who is connected, and where.
    pub fn check_invariants(&self, state: &State) {
        let mut per_ip = HashMap::new();
        self.conns.values().for_each(|conn| *per_ip.entry(conn.ip).or_default() += 1);
        assert_eq!(per_ip, self.conns_per_ip);

        let conns_of = |user| state.presence.conns(user).iter().map(move |conn| (*conn, user));
        let attached: BTreeSet<_> =
            state.presence.all().flat_map(|(user, _)| conns_of(user)).collect();
        assert_eq!(attached, self.registered().collect());

        for (id, (version, audience)) in &self.audiences {
            if *version == state.channels.roster_version(*id) {
                let fresh = state.channels.members(*id).flat_map(|(user, _)| conns_of(user));
                let fresh: BTreeSet<_> = fresh.map(|(conn, _)| conn).collect();
                assert_eq!(fresh, audience.conns().collect(), "an audience is stale");
            }
        }
        assert_eq!(self.panics, 0, "a panic was caught");
        assert!(self.capture.is_none(), "a command has not ended");
    }
}

impl Output {
    /// Gives its lines. Panics unless each is whole and legal.
    pub fn checked_lines(&self) -> Vec<Line<'_>> {
        let (Self::Send(_, wire) | Self::Fanout { wire, .. }) = self else { return Vec::new() };
        let text = str::from_utf8(wire).expect("output is UTF-8");
        assert!(text.is_empty() || text.ends_with("\r\n"), "{text:?}");
        let checked = |line| {
            let parsed = Line::parse(line).unwrap_or_else(|| panic!("{line:?} has no verb"));
            let tags = if line.starts_with('@') { parsed.raw_tags.len() + "@ ".len() } else { 0 };
            assert!(line.len() - tags + "\r\n".len() <= MAX_LINE_BYTES, "{line:?} is too long");
            assert!(!line.contains(['\r', '\n', '\0']), "{line:?}");
            parsed
        };
        text.split_terminator("\r\n").map(checked).collect()
    }
}
