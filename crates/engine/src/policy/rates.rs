//! Limits on how fast something may be done.

use std::collections::HashMap;
use std::hash::Hash;
use std::time::Duration;

const MIN_POST_BURST: u32 = 50;
const POST_BURST_SECONDS: u32 = 4;

/// How fast an allowance comes back, and how much of it can be saved up.
#[derive(Clone, Copy)]
pub(crate) struct Rate {
    /// Zero is no limit.
    pub(crate) cost: Duration,
    pub(crate) burst: u32,
}

impl Rate {
    pub(crate) fn of_posts(per_second: u32) -> Self {
        let cost = Duration::from_secs(1).checked_div(per_second).unwrap_or_default();
        Self { cost, burst: per_second.saturating_mul(POST_BURST_SECONDS).max(MIN_POST_BURST) }
    }

    pub(crate) fn of_account(per_second: f64, burst: Option<u32>) -> Self {
        let cost = Duration::try_from_secs_f64(per_second.recip()).unwrap_or_default();
        Self { cost, burst: burst.filter(|burst| *burst > 0).unwrap_or(per_second.ceil() as u32) }
    }
}

/// A token bucket for each key, kept as the time when it will be full again.
pub(crate) struct Throttle<K> {
    full_at: HashMap<K, Duration>,
}

impl<K> Default for Throttle<K> {
    fn default() -> Self {
        Self { full_at: HashMap::new() }
    }
}

impl<K: Eq + Hash> Throttle<K> {
    /// Tells whether there was an allowance to spend.
    pub(crate) fn spend(&mut self, key: K, rate: Rate, now: Duration) -> bool {
        if rate.cost.is_zero() {
            return true;
        }
        let full_at = self.full_at.entry(key).or_default();
        let after = now.max(*full_at) + rate.cost;
        let allowed = after <= now + rate.cost * rate.burst;
        if allowed {
            *full_at = after;
        }
        allowed
    }

    pub(crate) fn refund(&mut self, key: &K, rate: Rate) {
        if let Some(full_at) = self.full_at.get_mut(key) {
            *full_at = full_at.saturating_sub(rate.cost);
        }
    }

    pub(crate) fn forget_idle(&mut self, now: Duration) {
        self.full_at.retain(|_, full_at| *full_at > now);
    }
}
