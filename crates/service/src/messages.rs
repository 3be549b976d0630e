use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{FindChannel, PostMessage};
use wardroom_proto::api::{MessageDetail, Post, Target};
use wardroom_proto::{ChannelName, Message, MsgId};
use wardroom_store::{Conversation, Entry, Page, PostKey};

use crate::Session;

impl Session {
    /// A repeated `key` stores nothing and gives the message that first used it.
    pub async fn post(
        &self,
        target: Target,
        post: Post,
        key: Option<&str>,
    ) -> Result<Message, Refusal> {
        let key = self.post_key(key)?;
        self.hub()
            .post_once(key.clone(), PostMessage { caller: self.caller, target, post, key })
            .await
    }

    pub fn post_key(&self, key: Option<&str>) -> Result<Option<PostKey>, Refusal> {
        Ok(key.map(|key| PostKey::new(self.identity.credential, key)).transpose()?)
    }

    /// A channel that does not exist has no messages.
    pub async fn history(&self, channel: ChannelName, page: Page) -> Result<Vec<Message>, Refusal> {
        self.authority().may_read(Some(&channel))?;
        let entries = self.channel_entries(channel, page).await?.into_iter();
        let readable = entries.filter(|entry| self.identity.reader.may_read(entry));
        Ok(readable.filter_map(Entry::into_message).collect())
    }

    pub(crate) async fn channel_entries(
        &self,
        channel: ChannelName,
        page: Page,
    ) -> Result<Vec<Entry>, Refusal> {
        match self.hub().perform(FindChannel(self.caller, channel)).await? {
            Some(id) => Ok(self.hub().store().history(Conversation::Channel(id), page).await?),
            None => Ok(Vec::new()),
        }
    }

    pub async fn message(&self, id: MsgId) -> Result<MessageDetail, Refusal> {
        self.authority().may_read(None)?;
        let store = self.hub().store();
        let entry = store
            .entry(id.seq())
            .await?
            .filter(|e| e.msgid() == id && self.identity.reader.may_read(e));
        let message = entry.and_then(Entry::into_message).ok_or(Refusal::NoSuchMessage)?;
        Ok(MessageDetail { receipts: store.receipts(message.seq).await?, message })
    }
}
