//! How far someone has read, shared among their clients.

use wardroom_proto::irc::LineBuilder;
use wardroom_proto::{ChannelName, Timestamp};
use wardroom_store::{Account, AccountId, ReadMarkers};

use super::caps::Cap;
use super::fanout::{Audience, Notice};
use super::state::UserId;
use super::{ConnId, Core};

/// Past this, the oldest is forgotten.
const MAX_MARKERS: usize = 500;

/// `None` unless the marker moves forward.
fn advanced(markers: &ReadMarkers, target: &str, time: Timestamp) -> Option<ReadMarkers> {
    let key = target.to_ascii_lowercase();
    if markers.get(&key).is_some_and(|old| *old >= time) {
        return None;
    }
    let mut markers = markers.clone();
    if markers.len() >= MAX_MARKERS {
        let oldest = markers.values().min().copied();
        markers.retain(|_, time| Some(*time) != oldest);
    }
    markers.insert(key, time);
    Some(markers)
}

impl Core {
    /// Tells whether the marker moved.
    pub(super) fn mark_read(&mut self, id: AccountId, target: &str, time: Timestamp) -> bool {
        let Some(account) = self.state.accounts.get(&id) else { return false };
        let Some(read_markers) = advanced(&account.read_markers, target, time) else {
            return false;
        };
        self.put_account(Account { read_markers, ..Account::clone(account) });
        self.share_read_marker(self.state.users_of(id).to_vec(), target);
        true
    }

    pub(super) fn mark_read_as_guest(
        &mut self,
        user: UserId,
        target: &str,
        time: Timestamp,
    ) -> bool {
        let Some(markers) = advanced(self.read_markers(user), target, time) else { return false };
        self.change_profile(user, |profile| profile.read_markers = markers);
        self.share_read_marker(vec![user], target);
        true
    }

    fn share_read_marker(&mut self, users: Vec<UserId>, target: &str) {
        let Some(first) = users.first() else { return };
        let lines = [self.read_marker_line(*first, target)];
        let audience = Audience::of_users(&self.state, users).having(Cap::ReadMarker);
        self.fan_out(audience, None, &Notice::unlogged(self.now.wall, &lines));
    }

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

    pub(super) fn read_marker_line(&self, user: UserId, target: &str) -> String {
        let marker = self.read_markers(user).get(&target.to_ascii_lowercase());
        let marker = marker.map_or("*".into(), |time| format!("timestamp={time:.3}"));
        LineBuilder::new(&self.settings.server_name, "MARKREAD").param(target).param(marker).end()
    }
}
