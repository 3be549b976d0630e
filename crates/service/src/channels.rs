use std::collections::BTreeMap;

use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{
    DeleteChannel, GetChannel, GetMirrorDetail, GetTopology, ListChannels, ListMembers,
    SetArchived, SetUpChannel,
};
use wardroom_proto::api::{Channels, Members};
use wardroom_proto::channel::{Channel, ChannelPatch, Detail, NewChannel};
use wardroom_proto::{ChannelName, Timestamp};

use crate::{Session, internal};

impl Session {
    pub async fn channels(&self, archived: bool) -> Result<Channels, Refusal> {
        self.hub().perform(ListChannels { caller: self.caller, archived }).await
    }

    pub async fn topology(&self) -> Result<Channels, Refusal> {
        self.hub().perform(GetTopology(self.caller)).await
    }

    pub async fn mirror_detail(&self) -> Result<BTreeMap<ChannelName, Detail>, Refusal> {
        self.hub().perform(GetMirrorDetail(self.caller)).await
    }

    pub async fn channel(&self, name: ChannelName) -> Result<Channel, Refusal> {
        self.hub().perform(GetChannel(self.caller, name)).await
    }

    pub async fn members(&self, channel: ChannelName) -> Result<Members, Refusal> {
        self.hub().perform(ListMembers(self.caller, channel)).await
    }

    pub async fn create_channel(
        &self,
        NewChannel { name, patch }: NewChannel,
    ) -> Result<Channel, Refusal> {
        self.set_up(SetUpChannel { caller: self.caller, name, patch, creates: true }).await
    }

    pub async fn patch_channel(
        &self,
        name: ChannelName,
        patch: ChannelPatch,
    ) -> Result<Channel, Refusal> {
        self.set_up(SetUpChannel { caller: self.caller, name, patch, creates: false }).await
    }

    async fn set_up(&self, operation: SetUpChannel) -> Result<Channel, Refusal> {
        let channel = self.hub().perform(operation).await?;
        self.service.retention_changed.notify_one();
        Ok(channel)
    }

    pub async fn set_archived(&self, name: ChannelName, archived: bool) -> Result<(), Refusal> {
        self.hub().perform(SetArchived(self.caller, name, archived)).await?;
        Ok(())
    }

    /// For one who may not erase history, it ends once the channel is archived.
    pub async fn delete_channel(self, name: ChannelName) -> Result<(), Refusal> {
        // A caller that hangs up must not leave it half done.
        let deleting = tokio::spawn(async move {
            let id = self.hub().perform(SetArchived(self.caller, name, true)).await?;
            if self.authority().may_erase_history().is_err() {
                return Ok(());
            }
            self.service.erase(Some(id), Timestamp::from_micros(i64::MAX)).await?;
            self.hub().perform(DeleteChannel(self.caller, id)).await
        });
        deleting.await.map_err(internal)?
    }
}
