//! MARKREAD: how far someone has read, shared among their clients.

use wardroom_proto::irc::{Line, LineBuilder};
use wardroom_proto::{ChannelName, Timestamp};
use wardroom_store::{Account, ReadMarkers};

use super::message::parse_target;
use super::{Client, Outcome};
use crate::core::caps::Cap;
use crate::core::fanout::{Audience, Notice};
use crate::core::numeric::Failure;
use crate::core::state::UserId;
use crate::core::{ConnId, Core};

/// Past this, the oldest is forgotten.
const MAX_MARKERS: usize = 500;

pub(super) fn markread(core: &mut Core, client: Client, line: &Line) -> Outcome {
    let fail = |code, why| Failure::standard("MARKREAD", code, &[], why);
    let target = line.param(0).ok_or_else(|| fail("NEED_MORE_PARAMS", "Give a target"))?;
    parse_target(target).map_err(|_| fail("INVALID_PARAMS", "That is no channel or nick"))?;
    let time = line.param(1).map(|text| {
        let time = text.strip_prefix("timestamp=").and_then(|time| time.parse::<Timestamp>().ok());
        time.ok_or_else(|| fail("INVALID_PARAMS", "Give timestamp=…"))
    });
    let (key, mut markers) = (target.to_ascii_lowercase(), core.read_markers(client.user).clone());
    let Some(time) =
        time.transpose()?.filter(|time| markers.get(&key).is_none_or(|old| old < time))
    else {
        core.send(client.conn, core.read_marker_line(client.user, target));
        return Ok(());
    };
    if markers.len() >= MAX_MARKERS {
        let oldest = markers.values().min().copied();
        markers.retain(|_, time| Some(*time) != oldest);
    }
    markers.insert(key, time);
    let users = match core.state.users[client.user]
        .account_id()
        .and_then(|id| core.state.accounts.get(&id))
    {
        Some(account) => {
            let id = account.id;
            core.put_account(Account { read_markers: markers, ..Account::clone(account) });
            core.state.users_of(id).to_vec()
        }
        None => {
            core.change_profile(client.user, |profile| profile.read_markers = markers);
            vec![client.user]
        }
    };
    let (lines, audience) =
        ([core.read_marker_line(client.user, target)], Audience::of_users(&core.state, users));
    core.fan_out(audience.having(Cap::ReadMarker), None, &Notice::unlogged(core.now.wall, &lines));
    Ok(())
}

impl Core {
    fn read_markers(&self, user: UserId) -> &ReadMarkers {
        let user = &self.state.users[user];
        let account = user.account_id().and_then(|id| self.state.accounts.get(&id));
        account.map_or(&user.profile.read_markers, |account| &account.read_markers)
    }

    /// Those that no JOIN has brought: for direct messages, and for channels that it is not in.
    pub(super) fn send_other_read_markers(&mut self, conn: ConnId, user: UserId) {
        if !self.caps_of(conn).has(Cap::ReadMarker) {
            return;
        }
        let is_joined = |target: &str| {
            ChannelName::from_irc(target).is_some_and(|name| self.membership(user, &name).is_ok())
        };
        let targets = self.read_markers(user).keys().filter(|target| !is_joined(target));
        let lines: Vec<_> = targets.map(|target| self.read_marker_line(user, target)).collect();
        self.send_all(conn, &lines);
    }

    pub(in crate::core) fn read_marker_line(&self, user: UserId, target: &str) -> String {
        let marker = self.read_markers(user).get(&target.to_ascii_lowercase());
        let marker = marker.map_or("*".into(), |time| format!("timestamp={time:.3}"));
        LineBuilder::new(&self.settings.server_name, "MARKREAD").param(target).param(marker).end()
    }
}
