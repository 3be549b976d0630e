use std::hash::{BuildHasher, Hash, RandomState};

use tokio::sync::{Mutex, MutexGuard};

const STRIPES: usize = 256;

/// Lets one task at a time work on a key. Unrelated keys sometimes share a lock.
pub(super) struct KeyLocks {
    hasher: RandomState,
    stripes: [Mutex<()>; STRIPES],
}

impl Default for KeyLocks {
    fn default() -> Self {
        Self { hasher: RandomState::new(), stripes: std::array::from_fn(|_| Mutex::new(())) }
    }
}

impl KeyLocks {
    pub(super) async fn lock(&self, key: impl Hash) -> MutexGuard<'_, ()> {
        self.stripes[self.hasher.hash_one(key) as usize % STRIPES].lock().await
    }
}
