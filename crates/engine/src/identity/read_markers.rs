//! How far someone has read, which their clients share.

use wardroom_model::ReadMarkers;
use wardroom_proto::Timestamp;

/// Past this, the oldest is forgotten.
const MAX_MARKERS: usize = 500;

/// Gives `None` unless the marker moves forward.
pub(crate) fn advanced(
    markers: &ReadMarkers,
    target: &str,
    time: Timestamp,
) -> Option<ReadMarkers> {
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
