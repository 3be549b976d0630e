//! The task board's table.

use wardroom_model::{ChannelId, FinishedTask, TaskRecord};
use wardroom_proto::task::TaskId;

use crate::codec::{Columns, Query, decode_all};
use crate::{Store, StoreError};

pub(crate) fn put(record: &TaskRecord) -> Result<Query<'static>, StoreError> {
    let statement = "INSERT INTO tasks (id, channel_id, state, record) VALUES ($1, $2, $3, $4)
        ON CONFLICT (id) DO UPDATE SET state = $3, record = $4";
    Ok(sqlx::query(statement)
        .bind(i64::from(record.task.id.0))
        .bind(record.channel.0)
        .bind(record.task.state.as_str())
        .bind(serde_json::to_string(record)?))
}

fn decode_finished(row: &Columns<'_>) -> Result<(TaskId, FinishedTask), StoreError> {
    let id = u32::try_from(row.get::<i64>("id")?).map_err(StoreError::corrupt)?;
    let channel = ChannelId(row.get("channel_id")?);
    Ok((TaskId(id), FinishedTask { channel, state: row.parsed("state")? }))
}

impl Store {
    /// Reads a page of tasks, by number.
    pub async fn tasks(
        &self,
        after: TaskId,
        only_open: bool,
        limit: u32,
    ) -> Result<Vec<TaskRecord>, StoreError> {
        let statement = if only_open {
            "SELECT record FROM tasks WHERE id > $1 AND state NOT IN ('done', 'cancelled') ORDER BY id LIMIT $2"
        } else {
            "SELECT record FROM tasks WHERE id > $1 AND record IS NOT NULL ORDER BY id LIMIT $2"
        };
        let query = sqlx::query(statement).bind(i64::from(after.0)).bind(i64::from(limit));
        decode_all(&query.fetch_all(&self.pool).await?, |row| row.json("record"))
    }

    pub async fn task(&self, id: TaskId) -> Result<Option<TaskRecord>, StoreError> {
        let query = sqlx::query("SELECT record FROM tasks WHERE id = $1").bind(i64::from(id.0));
        Ok(decode_all(&query.fetch_all(&self.pool).await?, |row| row.json("record"))?
            .pop()
            .flatten())
    }

    pub(crate) async fn finished_tasks(&self) -> Result<Vec<(TaskId, FinishedTask)>, StoreError> {
        let statement =
            "SELECT id, channel_id, state FROM tasks WHERE state IN ('done', 'cancelled')";
        decode_all(&sqlx::query(statement).fetch_all(&self.pool).await?, decode_finished)
    }
}
