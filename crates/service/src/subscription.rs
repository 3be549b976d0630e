//! Following the log from a cursor: from memory when close behind, else from the store.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{Instant, sleep_until, timeout_at};
use wardroom_ircd::{Followed, Follower, Refusal};
use wardroom_proto::talk::Filter;
use wardroom_proto::{ChannelName, Seq};
use wardroom_store::{Entry, Page};

use crate::Session;

const MAX_PAGE: u32 = 100;
/// What a reader that has stopped can make the server hold, but for one entry.
const MAX_PAGE_BYTES: usize = 128 * 1024;
const HEARTBEAT: Duration = Duration::from_secs(25);

pub struct Subscription {
    session: Session,
    /// With one, only its messages. Without, all that the session may read.
    channel: Option<ChannelName>,
    /// With one, only the messages that match, and no events.
    filter: Option<Filter>,
    cursor: Seq,
    /// It shrinks while entries are large, so that few are read only to be read again.
    page: u32,
    follower: Follower,
    access: watch::Receiver<()>,
    next_heartbeat: Instant,
}

impl Session {
    /// Follows from `after`, or else from now.
    pub fn subscribe(
        self,
        channel: Option<ChannelName>,
        after: Option<Seq>,
    ) -> Result<Subscription, Refusal> {
        self.authority().may_follow(channel.as_ref())?;
        let (follower, mut access) = (self.hub().follow(), self.hub().access_changes());
        // The credential may have ended between its check and this subscription.
        access.mark_changed();
        let (cursor, next_heartbeat) =
            (after.unwrap_or(follower.head()), Instant::now() + HEARTBEAT);
        Ok(Subscription {
            session: self,
            channel,
            filter: None,
            cursor,
            page: MAX_PAGE,
            follower,
            access,
            next_heartbeat,
        })
    }
}

impl Subscription {
    /// A filter that is empty changes nothing.
    pub fn only(self, filter: Filter) -> Self {
        Self { filter: (filter != Filter::default()).then_some(filter), ..self }
    }

    /// The next entries, in order. Every 25 s it gives none, for a heartbeat.
    pub async fn next(&mut self) -> Result<Vec<Arc<Followed>>, Refusal> {
        loop {
            tokio::select! {
                biased;
                Ok(()) = self.access.changed() => self.session.reauthenticate().await?,
                () = sleep_until(self.next_heartbeat) => {
                    self.next_heartbeat = Instant::now() + HEARTBEAT;
                    self.session.reauthenticate().await?;
                    return Ok(Vec::new());
                }
                () = self.follower.wait_past(self.cursor) => {
                    let mut entries = self.advance().await?;
                    // These may have been written after the reader was shut out, or let in.
                    if self.access.has_changed().unwrap_or(false) {
                        self.session.reauthenticate().await?;
                    }
                    entries.retain(|followed| self.wants(&followed.entry));
                    if !entries.is_empty() {
                        return Ok(entries);
                    }
                }
            }
        }
    }

    /// Waits for an entry that is `wanted`. Gives false if the deadline comes first.
    pub(crate) async fn sees(
        &mut self,
        deadline: Instant,
        wanted: impl Fn(&Entry) -> bool,
    ) -> Result<bool, Refusal> {
        while let Ok(entries) = timeout_at(deadline, self.next()).await {
            if entries?.iter().any(|followed| wanted(&followed.entry)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The last position that has been dealt with.
    pub fn cursor(&self) -> Seq {
        self.cursor
    }

    async fn advance(&mut self) -> Result<Vec<Arc<Followed>>, Refusal> {
        let head = self.follower.head();
        let mut entries = match self.follower.recent_after(self.cursor, self.page as usize) {
            Some(recent) => recent,
            None => self.stored().await?.into_iter().map(Arc::new).map(Followed::new).collect(),
        };
        let mut bytes = 0;
        let has_room = |followed: &&Arc<Followed>| {
            bytes += followed.weight;
            bytes - followed.weight < MAX_PAGE_BYTES
        };
        let fitting = entries.iter().take_while(has_room).count();
        // A short page proves that nothing else of interest lies before the head.
        let is_short = entries.len() < self.page as usize && fitting == entries.len();
        self.page =
            if fitting < entries.len() { fitting as u32 } else { MAX_PAGE.min(self.page + 1) };
        entries.truncate(fitting);
        let last = entries.last().map_or(self.cursor, |followed| followed.entry.seq());
        self.cursor = if is_short { last.max(head) } else { last };
        Ok(entries)
    }

    async fn stored(&self) -> Result<Vec<Entry>, Refusal> {
        let Some(channel) = self.channel.clone() else {
            return Ok(self.session.hub().store().entries_after(self.cursor, self.page).await?);
        };
        let Some(place) = self.session.conversation_in(channel).await? else {
            return Ok(Vec::new());
        };
        Ok(self
            .session
            .hub()
            .store()
            .history(place, Page::by_seq(Some(self.cursor), None, self.page))
            .await?)
    }

    fn wants(&self, entry: &Entry) -> bool {
        if self
            .filter
            .as_ref()
            .is_some_and(|filter| !entry.message().is_some_and(|message| filter.matches(message)))
        {
            return false;
        }
        let reader = &self.session.identity.reader;
        match &self.channel {
            Some(_) => {
                entry.message().is_some_and(|message| message.channel == self.channel)
                    && reader.may_follow(entry)
            }
            None => reader.may_read(entry),
        }
    }
}
