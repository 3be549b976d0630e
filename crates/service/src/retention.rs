//! Removing what is older than the server or a channel keeps.

use std::time::{Duration, SystemTime};

use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{GetRetention, Upkeep};
use wardroom_proto::{Period, Timestamp};
use wardroom_store::ChannelId;

use crate::Service;

const MIN_INTERVAL: Duration = Duration::from_secs(1);
const MAX_INTERVAL: Duration = Duration::from_secs(60);

impl Service {
    /// Never returns.
    pub(crate) async fn enforce_retention(&self, max_age: Option<Period>) {
        loop {
            let interval = self.expire(max_age).await.unwrap_or_else(|error| {
                tracing::warn!("cannot remove old messages: {error}");
                Some(MAX_INTERVAL)
            });
            let changed = self.retention_changed.notified();
            match interval {
                Some(interval) => _ = tokio::time::timeout(interval, changed).await,
                None => changed.await,
            }
        }
    }

    /// Tells how soon to look again, if anything can expire.
    async fn expire(&self, max_age: Option<Period>) -> Result<Option<Duration>, Refusal> {
        let own =
            self.hub.perform(GetRetention).await?.into_iter().map(|(id, age)| (Some(id), age));
        let rules: Vec<_> = own.chain(max_age.map(|age| (None, age))).collect();
        for (channel, age) in &rules {
            self.erase(*channel, Timestamp::from(SystemTime::now()) - age.0).await?;
        }
        Ok(rules.iter().map(|(_, age)| age.0.clamp(MIN_INTERVAL, MAX_INTERVAL)).min())
    }

    pub(crate) async fn erase(
        &self,
        channel: Option<ChannelId>,
        cut: Timestamp,
    ) -> Result<(), Refusal> {
        while let Some(erasure) = self.hub.store().next_erasure(channel, cut).await? {
            self.hub.perform(Upkeep::Erase(erasure)).await?;
        }
        Ok(())
    }
}
