//! Being the one server that writes to a PostgreSQL database.
//!
//! The advisory lock belongs to the writer's own connection, which is never opened again. So a
//! server that has lost the lock has nothing left to write with.

use std::sync::Weak;
use std::time::Duration;

use sqlx::{AnyConnection, Row};
use tokio::sync::{Mutex, watch};
use tokio::time::{sleep, timeout};

use crate::StoreError;

const HEARTBEAT: Duration = Duration::from_millis(500);
const TIME_FOR_HEARTBEAT: Duration = Duration::from_secs(3);

/// PostgreSQL ends the session of a server that is frozen or cut off, which frees the lock.
const TIMEOUTS: &str =
    "SET idle_session_timeout = '3s'; SET idle_in_transaction_session_timeout = '3s'";

/// Installations in different schemas of one database have a lock each.
pub(crate) async fn try_take(connection: &mut AnyConnection) -> Result<bool, StoreError> {
    let statement = "SELECT pg_try_advisory_lock(hashtext('wardroom'), hashtext(coalesce(current_schema(), '')))";
    Ok(sqlx::query(statement).fetch_one(connection).await?.try_get(0)?)
}

/// From now on the connection must be kept busy.
pub(crate) async fn make_perishable(connection: &mut AnyConnection) -> Result<(), StoreError> {
    sqlx::raw_sql(TIMEOUTS).execute(connection).await?;
    Ok(())
}

/// Ends when the writer is dropped, or when the lock is lost.
pub(crate) async fn keep(connection: Weak<Mutex<AnyConnection>>, lost: watch::Sender<bool>) {
    loop {
        sleep(HEARTBEAT).await;
        let Some(connection) = connection.upgrade() else { return };
        let mut connection = connection.lock().await;
        let beat = timeout(TIME_FOR_HEARTBEAT, sqlx::raw_sql("SELECT 1").execute(&mut *connection));
        if *lost.borrow() || !matches!(beat.await, Ok(Ok(_))) {
            lost.send_replace(true);
            return;
        }
    }
}
