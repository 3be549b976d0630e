//! Channels. Changing or deleting one may remove its messages.

use wardroom_engine::ops::{channel_setup, channels};
use wardroom_engine::policy::Refusal;
use wardroom_proto::channel::{Channel, ChannelPatch, NewChannel};
use wardroom_proto::{ChannelName, Timestamp};

use crate::{Session, internal};

impl Session {
    pub async fn channel(&self, name: ChannelName) -> Result<Channel, Refusal> {
        self.perform(move |step, who| channels::get(step, who, &name)).await
    }

    pub async fn create_channel(&self, new: NewChannel) -> Result<Channel, Refusal> {
        self.set_up(new.name, new.patch, true).await
    }

    pub async fn patch_channel(
        &self,
        name: ChannelName,
        patch: ChannelPatch,
    ) -> Result<Channel, Refusal> {
        self.set_up(name, patch, false).await
    }

    async fn set_up(
        &self,
        name: ChannelName,
        patch: ChannelPatch,
        creates: bool,
    ) -> Result<Channel, Refusal> {
        let channel = self
            .perform(move |step, who| channel_setup::set_up(step, who, &name, patch, creates))
            .await?;
        self.service.retention_changed.notify_one();
        Ok(channel)
    }

    /// For one who may not erase history, it ends once the channel is archived.
    pub async fn delete_channel(self, name: ChannelName) -> Result<(), Refusal> {
        // A caller that hangs up must not leave it half done.
        let deleting = tokio::spawn(async move {
            let id = self
                .perform(move |step, who| channel_setup::set_archived(step, who, &name, true))
                .await?;
            if self.authority().may_erase_history().is_err() {
                return Ok(());
            }
            self.service.erase(Some(id), Timestamp::from_micros(i64::MAX)).await?;
            self.perform(move |step, who| channel_setup::delete(step, who, id)).await
        });
        deleting.await.map_err(internal)?
    }
}
