//! The log and the tables. One [`Writer`] commits; any number of [`Store`] clones read.

mod audit;
mod codec;
mod counts;
mod erasure;
mod error;
mod history;
mod inbox;
mod log;
mod modes;
mod open;
mod records;
mod search;
mod tables;
mod tasks;
mod writer;

pub use audit::{AuditFilter, Deed};
pub use counts::{Beat, WORTH_READING};
pub use erasure::Erasure;
pub use error::StoreError;
pub use history::{Bound, Conversation, Page};
pub use inbox::{InboxEntry, Orphan};
pub use modes::{ChannelModes, Listed};
pub use open::{Durability, open};
pub use records::*;
pub use tables::{Lifetime, Snapshot};
pub use tasks::{FinishedTask, TaskRecord};
pub use writer::{Change, Commit, Writer};

/// Reads what has been committed.
#[derive(Debug, Clone)]
pub struct Store {
    pool: sqlx::AnyPool,
}

impl Store {
    /// Waits for running reads, then closes every connection.
    pub async fn close(&self) {
        self.pool.close().await;
    }
}
