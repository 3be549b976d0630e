//! The limit on how fast one sender may post.

use std::collections::HashMap;
use std::time::Duration;

use wardroom_store::Credential;

use super::Refusal;
use super::state::UserId;

const MIN_BURST: u32 = 50;
const BURST_SECONDS: u32 = 4;

/// Whose allowance a post spends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Spender {
    Credential(Credential),
    Guest(UserId),
}

/// A token bucket for each sender, kept as the time when it will be full again.
pub(super) struct Throttle {
    per_second: u32,
    full_at: HashMap<Spender, Duration>,
}

impl Throttle {
    pub(super) fn new(per_second: u32) -> Self {
        Self { per_second, full_at: HashMap::new() }
    }

    pub(super) fn spend(&mut self, spender: Spender, now: Duration) -> Result<(), Refusal> {
        let Some(cost) = Duration::from_secs(1).checked_div(self.per_second) else { return Ok(()) };
        let burst = self.per_second.saturating_mul(BURST_SECONDS).max(MIN_BURST);
        let full_at = self.full_at.entry(spender).or_default();
        let after = now.max(*full_at) + cost;
        if after > now + cost * burst {
            return Err(Refusal::RateLimited(self.per_second));
        }
        *full_at = after;
        Ok(())
    }

    pub(super) fn forget_idle(&mut self, now: Duration) {
        self.full_at.retain(|_, full_at| *full_at > now);
    }
}
