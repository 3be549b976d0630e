//! The one connection that writes.

use std::sync::Arc;

use sqlx::{AnyConnection, Connection};
use wardroom_proto::api::Standing;
use wardroom_proto::approval::ApprovalId;
use wardroom_proto::{Receipt, Seq, Timestamp};

use crate::audit::{self, Deed, Head};
use crate::codec::Query;
use crate::erasure::{self, Erasure};
use crate::{
    Account, AccountId, ApiKey, ChannelId, ChannelRecord, Entry, Login, OpenApproval, SecretHash,
    StoreError, TaskRecord, inbox, log, search, tables, tasks,
};

/// A write that is not a new entry in the log.
#[derive(Debug, Clone, PartialEq)]
pub enum Change {
    PutAccount(Box<Account>),
    DeleteAccount(AccountId, Timestamp),
    PutKey(ApiKey),
    SetLogin(SecretHash, Option<Login>),
    PutChannel(Box<ChannelRecord>),
    DeleteChannel {
        id: ChannelId,
        at: Timestamp,
        was_private: bool,
    },
    /// With `None`, removes it.
    PutValue(String, Option<String>),
    Audit(Deed),
    /// Brings the search index up to this entry.
    Index(Seq),
    Erase(Erasure),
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
    PutTask(Arc<TaskRecord>),
    /// A write with no meaning, to learn whether writing works.
    Probe(Timestamp),
}

impl Change {
    /// Whether it removes something from the log.
    pub fn erases(&self) -> bool {
        matches!(self, Self::Redact(_) | Self::Erase(_) | Self::DeleteChannel { .. })
    }

    fn queries(&self, audit: &mut Head) -> Result<Vec<Query<'static>>, StoreError> {
        Ok(vec![match self {
            Self::Index(through) => return Ok(search::index(*through).into()),
            Self::DeleteChannel { id, at, was_private } => {
                return Ok(erasure::delete_channel(*id, *at, *was_private).into());
            }
            Self::Erase(erasure) => return Ok(erasure.queries().into()),
            Self::Audit(deed) => audit.append(deed),
            Self::SetLogin(token, login) => tables::set_login(token, *login),
            Self::PutValue(name, value) => tables::put_value(name, value.as_deref()),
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
            Self::PutTask(record) => tasks::put(record)?,
            Self::Redact(seq) => log::redact(*seq)?,
            Self::OpenApproval(open) => tables::open_approval(open)?,
            Self::CloseApproval(id) => tables::close_approval(*id),
            Self::Probe(at) => sqlx::query("UPDATE probe SET at = $1").bind(at.as_micros()),
        }])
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
    audit: Head,
}

impl Writer {
    pub(crate) async fn new(mut connection: AnyConnection) -> Result<Self, StoreError> {
        let audit =
            Head::decode(&sqlx::query(audit::SELECT_HEAD).fetch_all(&mut connection).await?)?;
        Ok(Self { connection, audit })
    }

    /// Stores all of `commit` or none of it.
    pub async fn commit(&mut self, commit: &Commit) -> Result<(), StoreError> {
        let inserts = commit.entries.chunks(log::MAX_ROWS_PER_INSERT).map(log::insert);
        let (mut queries, mut audit) =
            (inserts.collect::<Result<Vec<_>, _>>()?, self.audit.clone());
        for change in &commit.changes {
            queries.extend(change.queries(&mut audit)?);
        }
        queries.extend((audit != self.audit).then(|| audit.put()));

        // One statement is atomic by itself, which saves the common case two round trips.
        if queries.len() == 1 {
            queries.remove(0).execute(&mut self.connection).await?;
            return Ok(());
        }
        let result = self.transact(queries).await;
        if result.is_err() {
            // This fails, harmlessly, where SQLite has already rolled back.
            let _ = sqlx::query("ROLLBACK").execute(&mut self.connection).await;
            return result;
        }
        self.audit = audit;
        if commit
            .changes
            .iter()
            .any(|change| matches!(change, Change::Redact(_) | Change::DeleteChannel { .. }))
        {
            // The text is still in the write-ahead log. A busy reader only delays its going.
            let _ =
                sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)").execute(&mut self.connection).await;
        }
        Ok(())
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
