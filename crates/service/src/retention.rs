//! Removing what is older than the server or a channel keeps.

use std::time::{Duration, SystemTime};

use wardroom_engine::ops::server;
use wardroom_engine::policy::Refusal;
use wardroom_model::ChannelId;
use wardroom_proto::{Period, Timestamp};

use crate::Service;

const MIN_INTERVAL: Duration = Duration::from_secs(1);
const MAX_INTERVAL: Duration = Duration::from_secs(60);

impl Service {
    /// It never returns.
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
        let rules = self.hub.with_step(move |step| {
            let own =
                step.channels.all().filter_map(|it| Some((Some(it.id), it.settings.retention?)));
            own.chain(max_age.map(|age| (None, age))).collect::<Vec<_>>()
        });
        let rules = rules.await?;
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
            self.hub.with_step(move |step| server::erase(step, erasure)).await?;
        }
        Ok(())
    }
}
