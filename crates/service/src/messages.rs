use std::collections::BTreeMap;

use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{PostEnvelope, PostMessage};
use wardroom_proto::api::{MessageDetail, Post, Target};
use wardroom_proto::envelope::NewEnvelope;
use wardroom_proto::{ChannelName, Message, MsgId, Nick, Receipt};
use wardroom_store::{Entry, PostKey};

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

    pub async fn post_envelope(
        &self,
        channel: ChannelName,
        envelope: NewEnvelope,
        key: Option<&str>,
    ) -> Result<Message, Refusal> {
        let key = self.post_key(key)?;
        self.hub()
            .post_once(key.clone(), PostEnvelope { caller: self.caller, channel, envelope, key })
            .await
    }

    /// Of a message that the session has read.
    pub async fn receipts(&self, message: &Message) -> Result<BTreeMap<Nick, Receipt>, Refusal> {
        Ok(self.hub().store().receipts(message.seq).await?)
    }

    pub async fn message(&self, id: MsgId) -> Result<MessageDetail, Refusal> {
        let message = self.stored_message(id).await?.ok_or(Refusal::NoSuchMessage)?;
        Ok(MessageDetail { receipts: self.receipts(&message).await?, message })
    }

    /// If there is one that the session may read.
    pub(crate) async fn stored_message(&self, id: MsgId) -> Result<Option<Message>, Refusal> {
        self.authority().may_read(None)?;
        let entry = self.hub().store().entry(id.seq()).await?;
        let entry =
            entry.filter(|entry| entry.msgid() == id && self.identity.reader.may_read(entry));
        Ok(entry.and_then(Entry::into_message))
    }
}
