use std::collections::{HashSet, VecDeque};
use std::hash::{BuildHasher, Hash, RandomState};

const MAX_REMEMBERED: usize = 50_000;

/// The ids of recent records, since a CLI may write one again.
#[derive(Default)]
pub(super) struct Seen {
    hasher: RandomState,
    set: HashSet<u64>,
    order: VecDeque<u64>,
}

impl Seen {
    pub(super) fn is_new(&mut self, id: impl Hash) -> bool {
        let hash = self.hasher.hash_one(id);
        if !self.set.insert(hash) {
            return false;
        }
        self.order.push_back(hash);
        if self.order.len() > MAX_REMEMBERED
            && let Some(oldest) = self.order.pop_front()
        {
            self.set.remove(&oldest);
        }
        true
    }
}
