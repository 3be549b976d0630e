//! What must hold of the core between any two inputs, for the simulation and the fuzzer.

use std::collections::{BTreeSet, HashMap};

use wardroom_proto::irc::{Line, MAX_LINE_BYTES};

use super::connection::Phase;
use super::fanout::Audience;
use super::{Core, Output};

impl Core {
    /// Panics unless every index agrees with what it indexes.
    pub(super) fn check_invariants(&self) {
        let state = &self.state;
        let mut per_ip = HashMap::new();
        for (id, conn) in &state.conns {
            *per_ip.entry(conn.ip).or_default() += 1;
            if let Phase::Registered(user) = conn.phase {
                assert!(state.users[user].conns.contains(&id), "a connection that its user lacks");
            }
        }
        assert_eq!(per_ip, state.conns_per_ip);

        for (id, user) in &state.users {
            let nick = &user.nick;
            assert_eq!(state.user_named(nick), Some(id), "{nick} is not found by its nick");
            assert!(
                user.conns.iter().all(|conn| self.user_of(*conn) == Some(id)),
                "{nick} has another's connection"
            );
            assert!(
                user.channels
                    .iter()
                    .all(|channel| state.channels[channel].members.contains_key(&id)),
                "{nick} is a stranger in its channel"
            );
            if let Some(account) = user.account_id() {
                assert!(
                    state.users_of(account).contains(&id),
                    "{nick} is not found by its account"
                );
                let account = &state.accounts[&account];
                assert!(
                    !account.details.revoked && account.role == user.role,
                    "{nick} has outlived its rights"
                );
            }
        }
        for account in state.accounts.values() {
            let found = state.account_even_if_revoked(&account.nick);
            assert_eq!(found.map(|found| found.id), Some(account.id));
        }

        for (id, channel) in &state.channels {
            let name = &channel.record.name;
            assert_eq!(state.channel_named(name).map(|found| found.record.id), Some(*id));
            assert_eq!(channel.record.is_guarded(), state.guarded_channels.contains(id), "{name}");
            for user in channel.members.keys() {
                assert!(
                    state.users[*user].channels.contains(id),
                    "{name} has a member that is not there"
                );
                let may_be_here = self.authority_of(*user).may_know_of(&channel.record, false);
                assert!(may_be_here || !channel.record.settings.private, "{name} has an intruder");
            }
            if let Some(kept) = &channel.audience {
                let fresh = Audience::of_users(state, channel.members.keys().copied());
                let [kept, fresh] =
                    [kept, &fresh].map(|audience| audience.conns().collect::<BTreeSet<_>>());
                assert_eq!(kept, fresh, "{name}'s audience is stale");
            }
        }
        assert!(state.approvals.values().all(|open| state.accounts.contains_key(&open.account)));
        assert!(self.capture.is_none() && self.evictions.is_empty(), "a step has not ended");
    }
}

impl Output {
    /// Its lines. Panics unless each is whole and legal.
    pub(super) fn checked_lines(&self) -> Vec<Line<'_>> {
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
