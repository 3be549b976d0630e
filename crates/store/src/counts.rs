//! Counting messages. Each count looks at a bounded stretch of the log, and leaves out what was
//! only for a channel's operators.

use wardroom_model::{AccountId, ChannelId};
use wardroom_proto::{ChannelName, Kind, Nick, Seq, Timestamp};

use crate::codec::{StoredAsNumber, decode_all, seq_column};
use crate::{Store, StoreError};

/// The kinds that a person would not want to miss.
pub const WORTH_READING: [Kind; 3] = [Kind::Say, Kind::Reply, Kind::Approval];
const UNREAD_DEPTH: i64 = 1000;
const PULSE_DEPTH: i64 = 100_000;

/// How many messages a nick posted to a channel in one minute.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MinuteCount {
    pub nick: Nick,
    pub channel: (ChannelId, ChannelName),
    pub minute: i64,
    pub messages: i64,
}

impl Store {
    /// Counts what is news to `reader` among the channel's last thousand messages up to `through`.
    pub async fn unread_in(
        &self,
        channel: ChannelId,
        reader: AccountId,
        read_until: Timestamp,
        through: Seq,
    ) -> Result<u32, StoreError> {
        let statement = "SELECT count(*) AS messages FROM (
                SELECT at, kind, account_id, detail FROM log
                WHERE channel_id = $1 AND kind IS NOT NULL AND seq <= $2 ORDER BY seq DESC LIMIT $3
            ) AS latest
            WHERE at > $4 AND account_id IS DISTINCT FROM $5 AND kind IN ($6, $7, $8)
                AND detail ->> 'status' IS NULL";
        let query = sqlx::query(statement)
            .bind(channel.0)
            .bind(seq_column(through))
            .bind(UNREAD_DEPTH)
            .bind(read_until.as_micros())
            .bind(reader.0);
        let query = WORTH_READING.iter().fold(query, |query, kind| query.bind(kind.code()));
        let count =
            decode_all(&query.fetch_all(&self.pool).await?, |row| row.get::<i64>("messages"))?;
        u32::try_from(count.iter().sum::<i64>()).map_err(StoreError::corrupt)
    }

    /// Minutes count from `since`. Only the last 100,000 entries up to `head` are looked at.
    pub async fn pulse(&self, since: Timestamp, head: Seq) -> Result<Vec<MinuteCount>, StoreError> {
        let first = self.first_seq_from(since.as_micros()).await?;
        let statement = "SELECT beats.*, channels.name AS channel FROM (
                SELECT nick, channel_id, (at - $1) / 60000000 AS minute, count(*) AS messages
                FROM log WHERE seq >= $2 AND +channel_id IS NOT NULL AND +kind IS NOT NULL
                    AND detail ->> 'status' IS NULL
                GROUP BY 1, 2, 3
            ) AS beats JOIN channels ON channels.id = channel_id";
        let query = sqlx::query(statement)
            .bind(since.as_micros())
            .bind(first.max(seq_column(head) - PULSE_DEPTH));
        decode_all(&query.fetch_all(&self.pool).await?, |row| {
            Ok(MinuteCount {
                nick: row.parsed("nick")?,
                channel: (ChannelId(row.get("channel_id")?), row.parsed("channel")?),
                minute: row.get("minute")?,
                messages: row.get("messages")?,
            })
        })
    }
}
