//! The one connection that writes.

use std::sync::Arc;

use sqlx::{AnyConnection, Connection};
use wardroom_proto::api::Standing;
use wardroom_proto::approval::ApprovalId;
use wardroom_proto::{Receipt, Seq, Timestamp};

use crate::codec::Query;
use crate::{
    Account, AccountId, ApiKey, ChannelRecord, Entry, OpenApproval, StoreError, inbox, log, tables,
};

/// A change to a table other than the log.
#[derive(Debug, Clone, PartialEq)]
pub enum Change {
    PutAccount(Account),
    DeleteAccount(AccountId, Timestamp),
    PutKey(ApiKey),
    PutChannel(ChannelRecord),
    Enqueue {
        account: AccountId,
        seq: Seq,
        standing: Standing,
        receipt: Receipt,
    },
    /// Changes a receipt that is still `queued`.
    SetReceipt {
        account: AccountId,
        seq: Seq,
        receipt: Receipt,
    },
    /// Fails a message for all for whom it still waits.
    FailQueued(Seq, &'static str),
    Redact(Seq),
    OpenApproval(OpenApproval),
    CloseApproval(ApprovalId),
    /// A write with no meaning, to learn whether writing works.
    Probe(Timestamp),
}

impl Change {
    fn query(&self) -> Result<Query<'static>, StoreError> {
        Ok(match self {
            Self::PutAccount(account) => tables::put_account(account)?,
            Self::DeleteAccount(id, at) => tables::delete_account(*id, *at),
            Self::PutKey(key) => tables::put_key(key)?,
            Self::PutChannel(channel) => tables::put_channel(channel)?,
            Self::Enqueue { account, seq, standing, receipt } => {
                inbox::enqueue(*account, *seq, *standing, receipt)
            }
            Self::SetReceipt { account, seq, receipt } => {
                inbox::set_receipt(*account, *seq, receipt)
            }
            Self::FailQueued(seq, reason) => inbox::fail_queued(*seq, reason),
            Self::Redact(seq) => log::redact(*seq)?,
            Self::OpenApproval(open) => tables::open_approval(open)?,
            Self::CloseApproval(id) => tables::close_approval(*id),
            Self::Probe(at) => sqlx::query("UPDATE probe SET at = $1").bind(at.as_micros()),
        })
    }
}

/// Everything that one transaction stores.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Commit {
    pub entries: Vec<Arc<Entry>>,
    pub changes: Vec<Change>,
    /// Whether it may change who can read what.
    pub changes_access: bool,
}

impl Commit {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.changes.is_empty()
    }
}

#[derive(Debug)]
pub struct Writer {
    connection: AnyConnection,
}

impl Writer {
    pub(crate) fn new(connection: AnyConnection) -> Self {
        Self { connection }
    }

    /// Stores all of `commit` or none of it.
    pub async fn commit(&mut self, commit: &Commit) -> Result<(), StoreError> {
        let inserts = commit.entries.chunks(log::MAX_ROWS_PER_INSERT).map(log::insert);
        let mut queries: Vec<_> =
            inserts.chain(commit.changes.iter().map(Change::query)).collect::<Result<_, _>>()?;

        // One statement is atomic by itself, which saves the common case two round trips.
        if queries.len() == 1 {
            queries.remove(0).execute(&mut self.connection).await?;
            return Ok(());
        }
        let result = self.transact(queries).await;
        if result.is_err() {
            // This fails, harmlessly, where SQLite has already rolled back.
            let _ = sqlx::query("ROLLBACK").execute(&mut self.connection).await;
        } else if commit.changes.iter().any(|change| matches!(change, Change::Redact(_))) {
            // The text is still in the write-ahead log. A busy reader only delays its going.
            let _ =
                sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)").execute(&mut self.connection).await;
        }
        result
    }

    /// sqlx's own transactions count their depth, and lose count when a full disk ends one.
    async fn transact(&mut self, queries: Vec<Query<'static>>) -> Result<(), StoreError> {
        let all = [sqlx::query("BEGIN")].into_iter().chain(queries).chain([sqlx::query("COMMIT")]);
        for query in all {
            query.execute(&mut self.connection).await?;
        }
        Ok(())
    }

    pub async fn close(self) -> Result<(), StoreError> {
        Ok(self.connection.close().await?)
    }
}
