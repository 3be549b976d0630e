//! Removing old entries, and deleted channels, from the log.

use wardroom_model::{ChannelId, Erasure};
use wardroom_proto::Timestamp;

use crate::codec::{Query, decode_all, seq_column};
use crate::{Store, StoreError};

/// Other writes wait for an erasure, so each is small.
const MAX_ROWS: i64 = 500;
/// Records the log's end, so that a restart does not use a `seq` again.
const NOTE_END: &str = "UPDATE log_end
    SET (seq, at) = (SELECT seq, at FROM log ORDER BY seq DESC LIMIT 1)
    WHERE seq < (SELECT max(seq) FROM log)";

pub(crate) fn erase(erasure: Erasure) -> [Query<'static>; 2] {
    let statement = match erasure.channel {
        Some(_) => "DELETE FROM log WHERE channel_id = $2 AND kind IS NOT NULL AND seq <= $1",
        None => "DELETE FROM log WHERE seq <= $1 AND $2 = 0",
    };
    let erase = sqlx::query(statement).bind(seq_column(erasure.through));
    [sqlx::query(NOTE_END), erase.bind(erasure.channel.unwrap_or_default().0)]
}

/// Its row stays, so that its id is not used again. Only a private one keeps any `settings`.
pub(crate) fn delete_channel(
    id: ChannelId,
    at: Timestamp,
    was_private: bool,
) -> [Query<'static>; 3] {
    let statement = "UPDATE channels SET deleted_at = $2, topic = NULL, modes = NULL, settings = $3 WHERE id = $1";
    let mark = sqlx::query(statement)
        .bind(id.0)
        .bind(at.as_micros())
        .bind(was_private.then_some(r#"{"private":true}"#));
    let tasks = sqlx::query("UPDATE tasks SET record = NULL WHERE channel_id = $1").bind(id.0);
    [sqlx::query("DELETE FROM log WHERE channel_id = $1").bind(id.0), tasks, mark]
}

impl Store {
    /// The next step in removing what is older than `cut`, if any is left.
    pub async fn next_erasure(
        &self,
        channel: Option<ChannelId>,
        cut: Timestamp,
    ) -> Result<Option<Erasure>, StoreError> {
        let oldest = match channel {
            Some(_) => "SELECT seq, at FROM log WHERE channel_id = $2 AND kind IS NOT NULL",
            None => "SELECT seq, at FROM log WHERE $2 = 0",
        };
        let statement = format!(
            "SELECT seq FROM ({oldest} ORDER BY seq LIMIT {MAX_ROWS}) AS oldest
            WHERE at < $1 ORDER BY seq DESC LIMIT 1"
        );
        let query = sqlx::query(sqlx::AssertSqlSafe(statement)).bind(cut.as_micros());
        let rows = query.bind(channel.unwrap_or_default().0).fetch_all(&self.pool).await?;
        Ok(decode_all(&rows, |row| Ok(Erasure { channel, through: row.seq("seq")? }))?.pop())
    }
}
