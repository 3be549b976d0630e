//! Reading a stretch of one conversation.

use sqlx::AssertSqlSafe;
use wardroom_proto::{Seq, Timestamp};

use crate::codec::{decode_all, seq_column};
use crate::log::select_entries;
use crate::{AccountId, ChannelId, Entry, Store, StoreError};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Conversation {
    Channel(ChannelId),
    Between(AccountId, AccountId),
    /// All of an account's direct messages.
    Direct(AccountId),
}

/// A place in the log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    Seq(Seq),
    Time(Timestamp),
}

/// Which messages to read. Both bounds are exclusive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Page {
    pub after: Option<Bound>,
    pub before: Option<Bound>,
    /// Whether it holds the oldest messages in range, and not the newest.
    pub from_start: bool,
    pub limit: u32,
}

impl Page {
    /// With `after` it holds the oldest messages in range; without it, the newest.
    pub fn by_seq(after: Option<Seq>, before: Option<Seq>, limit: u32) -> Self {
        let from_start = after.is_some();
        Self { after: after.map(Bound::Seq), before: before.map(Bound::Seq), from_start, limit }
    }
}

impl Store {
    /// A page of messages, oldest first.
    pub async fn history(
        &self,
        conversation: Conversation,
        page: Page,
    ) -> Result<Vec<Entry>, StoreError> {
        const IN_CHANNEL: &str = "channel_id = $4 AND $5 = $5";
        const FROM_TO: &str = "channel_id IS NULL AND account_id = $4 AND recipient_id = $5";
        const FROM: &str = "channel_id IS NULL AND account_id = $4 AND $5 = $5";
        const TO: &str = "channel_id IS NULL AND recipient_id = $4 AND $5 = $5";
        // Each direction is a query of its own, so that it can walk one index.
        let filters = match conversation {
            Conversation::Channel(id) => vec![(IN_CHANNEL, id.0, 0)],
            Conversation::Between(a, b) => vec![(FROM_TO, a.0, b.0), (FROM_TO, b.0, a.0)],
            Conversation::Direct(own) => vec![(FROM, own.0, 0), (TO, own.0, 0)],
        };
        let after = match page.after {
            None => 0,
            Some(Bound::Seq(seq)) => seq_column(seq),
            Some(Bound::Time(time)) => {
                self.first_seq_from(time.as_micros().saturating_add(1)).await? - 1
            }
        };
        let before = match page.before {
            None => i64::MAX,
            Some(Bound::Seq(seq)) => seq_column(seq),
            Some(Bound::Time(time)) => self.first_seq_from(time.as_micros()).await?,
        };
        let (order, mut entries) = (if page.from_start { "ASC" } else { "DESC" }, Vec::new());
        for (filter, first, second) in filters {
            let select = select_entries!(from "WHERE kind IS NOT NULL AND seq > $1 AND seq < $2");
            let query = sqlx::query(AssertSqlSafe(format!(
                "{select} AND {filter} ORDER BY seq {order} LIMIT $3"
            )));
            let query =
                query.bind(after).bind(before).bind(i64::from(page.limit)).bind(first).bind(second);
            entries.extend(self.entries(query).await?);
        }
        entries.sort_by_key(Entry::seq);
        entries.dedup_by_key(|entry| entry.seq());
        let surplus = entries.len().saturating_sub(page.limit as usize);
        entries.drain(if page.from_start {
            entries.len() - surplus..entries.len()
        } else {
            0..surplus
        });
        Ok(entries)
    }

    /// Where a time falls in the log. Times grow with `seq`, so bisecting needs no index.
    async fn first_seq_from(&self, micros: i64) -> Result<i64, StoreError> {
        let (mut low, mut high) = (
            1,
            self.first_row("SELECT seq, at FROM log WHERE seq > $1 ORDER BY seq DESC LIMIT 1", 0)
                .await?
                .map_or(0, |(seq, _)| seq)
                + 1,
        );
        while low < high {
            let middle = low + (high - low) / 2;
            match self
                .first_row("SELECT seq, at FROM log WHERE seq >= $1 ORDER BY seq LIMIT 1", middle)
                .await?
            {
                Some((seq, at)) if at < micros => low = seq + 1,
                _ => high = middle,
            }
        }
        Ok(low)
    }

    async fn first_row(
        &self,
        statement: &'static str,
        seq: i64,
    ) -> Result<Option<(i64, i64)>, StoreError> {
        let rows = sqlx::query(statement).bind(seq).fetch_all(&self.pool).await?;
        Ok(decode_all(&rows, |row| Ok((row.get("seq")?, row.get("at")?)))?.pop())
    }
}
