//! Limits on how fast something may be done.

use std::collections::HashMap;
use std::hash::Hash;
use std::time::Duration;

use wardroom_store::Credential;

use super::state::UserId;

const MIN_POST_BURST: u32 = 50;
const POST_BURST_SECONDS: u32 = 4;

/// Whose allowance a post spends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Spender {
    Credential(Credential),
    Guest(UserId),
}

/// A token bucket for each key, kept as the time when it will be full again.
pub(super) struct Throttle<K> {
    /// Zero is no limit.
    cost: Duration,
    burst: u32,
    full_at: HashMap<K, Duration>,
}

impl Throttle<Spender> {
    pub(super) fn for_posts(per_second: u32) -> Self {
        let cost = Duration::from_secs(1).checked_div(per_second).unwrap_or_default();
        Self::new(cost, per_second.saturating_mul(POST_BURST_SECONDS).max(MIN_POST_BURST))
    }
}

impl<K: Eq + Hash> Throttle<K> {
    pub(super) fn new(cost: Duration, burst: u32) -> Self {
        Self { cost, burst, full_at: HashMap::new() }
    }

    /// Tells whether there was an allowance to spend.
    pub(super) fn spend(&mut self, key: K, now: Duration) -> bool {
        if self.cost.is_zero() {
            return true;
        }
        let full_at = self.full_at.entry(key).or_default();
        let after = now.max(*full_at) + self.cost;
        let allowed = after <= now + self.cost * self.burst;
        if allowed {
            *full_at = after;
        }
        allowed
    }

    pub(super) fn refund(&mut self, key: &K) {
        if let Some(full_at) = self.full_at.get_mut(key) {
            *full_at = full_at.saturating_sub(self.cost);
        }
    }

    pub(super) fn forget_idle(&mut self, now: Duration) {
        self.full_at.retain(|_, full_at| *full_at > now);
    }
}
