use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{FindChannel, PostEnvelope, PostMessage};
use wardroom_proto::api::{MessageDetail, Post, Target};
use wardroom_proto::envelope::NewEnvelope;
use wardroom_proto::talk::Filter;
use wardroom_proto::{ChannelName, Message, MsgId};
use wardroom_store::{Bound, Conversation, Entry, Page, PostKey};

use crate::Session;

/// How many messages are read at a time once a filter has left a page short.
const SIFTING_PAGE: u32 = 500;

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

    /// A page of the messages that match. A channel that does not exist has none.
    pub async fn history(
        &self,
        channel: ChannelName,
        mut page: Page,
        filter: &Filter,
    ) -> Result<Vec<Message>, Refusal> {
        self.authority().may_read(Some(&channel))?;
        let (wanted, mut found) = (page.limit as usize, Vec::new());
        loop {
            let mut entries = self.channel_entries(channel.clone(), page).await?;
            let is_last = entries.len() < page.limit as usize;
            if !page.from_start {
                entries.reverse();
            }
            let reached = entries.last().map(|entry| Bound::Seq(entry.seq()));
            *(if page.from_start { &mut page.after } else { &mut page.before }) = reached;
            let readable = entries.into_iter().filter(|entry| self.identity.reader.may_read(entry));
            found.extend(
                readable.filter_map(Entry::into_message).filter(|message| filter.matches(message)),
            );
            if is_last || found.len() >= wanted {
                found.truncate(wanted);
                found.sort_by_key(|message| message.seq);
                return Ok(found);
            }
            page.limit = page.limit.max(SIFTING_PAGE);
        }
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
        let message = self.stored_message(id).await?.ok_or(Refusal::NoSuchMessage)?;
        Ok(MessageDetail { receipts: self.hub().store().receipts(message.seq).await?, message })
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
