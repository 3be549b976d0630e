//! The one connection that writes.

use std::fs::File;
use std::sync::Arc;
use std::time::Duration;

use sqlx::{AnyConnection, Connection};
use tokio::sync::{Mutex, watch};
use tokio::time::timeout;
use wardroom_proto::api::Standing;
use wardroom_proto::approval::ApprovalId;
use wardroom_proto::{Receipt, Seq, Timestamp};

use crate::audit::{self, Deed, Head};
use crate::codec::Query;
use crate::erasure::{self, Erasure};
use crate::lease::Lease;
use crate::location::Dialect;
use crate::{
    Account, AccountId, ApiKey, ChannelId, ChannelRecord, Entry, Login, OpenApproval, SecretHash,
    StoreError, TaskRecord, inbox, log, search, tables, tasks,
};

/// A PostgreSQL that takes longer is given up for lost.
const TIME_FOR_COMMIT: Duration = Duration::from_secs(60);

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

    fn queries(
        &self,
        audit: &mut Head,
        dialect: Dialect,
    ) -> Result<Vec<Query<'static>>, StoreError> {
        Ok(vec![match self {
            Self::Index(through) => return Ok(search::index(*through, dialect).into()),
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
    /// On PostgreSQL it is shared with the heartbeat.
    connection: Arc<Mutex<AnyConnection>>,
    dialect: Dialect,
    audit: Head,
    lost: watch::Sender<bool>,
    _file_lock: Option<File>,
}

impl Writer {
    pub(crate) async fn new(
        mut connection: AnyConnection,
        lease: Option<Lease>,
        file_lock: Option<File>,
    ) -> Result<Self, StoreError> {
        let audit =
            Head::decode(&sqlx::query(audit::SELECT_HEAD).fetch_all(&mut connection).await?)?;
        let (connection, lost) = (Arc::new(Mutex::new(connection)), watch::Sender::new(false));
        let dialect = if lease.is_some() { Dialect::Postgres } else { Dialect::Sqlite };
        if let Some(lease) = lease {
            tokio::spawn(lease.keep(Arc::downgrade(&connection), lost.clone()));
        }
        Ok(Self { connection, dialect, audit, lost, _file_lock: file_lock })
    }

    pub(crate) fn lost(&self) -> watch::Receiver<bool> {
        self.lost.subscribe()
    }

    /// Stores all of `commit` or none of it. After [`StoreError::LockLost`] it may be either.
    pub async fn commit(&mut self, commit: &Commit) -> Result<(), StoreError> {
        let (mut queries, mut audit) =
            (log::insert(&commit.entries, self.dialect)?, self.audit.clone());
        for change in &commit.changes {
            queries.extend(change.queries(&mut audit, self.dialect)?);
        }
        queries.extend((audit != self.audit).then(|| audit.put()));
        match self.dialect {
            Dialect::Sqlite => self.commit_to_sqlite(queries, commit).await?,
            Dialect::Postgres => self.commit_to_postgres(queries).await?,
        }
        self.audit = audit;
        Ok(())
    }

    async fn commit_to_sqlite(
        &self,
        queries: Vec<Query<'static>>,
        commit: &Commit,
    ) -> Result<(), StoreError> {
        let connection = &mut *self.connection.lock().await;
        let result = transact(connection, queries).await;
        let removes =
            |change: &Change| matches!(change, Change::Redact(_) | Change::DeleteChannel { .. });
        if result.is_err() {
            // This fails, harmlessly, where SQLite has already rolled back.
            _ = sqlx::query("ROLLBACK").execute(connection).await;
        } else if commit.changes.iter().any(removes) {
            // The text is still in the write-ahead log. A busy reader only delays its going.
            _ = sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)").execute(connection).await;
        }
        result
    }

    async fn commit_to_postgres(&self, queries: Vec<Query<'static>>) -> Result<(), StoreError> {
        let connection = &mut *self.connection.lock().await;
        let attempt = async {
            let result = transact(connection, queries).await;
            // A session that still answers has certainly not committed.
            (result.is_ok() || sqlx::raw_sql("ROLLBACK").execute(connection).await.is_ok())
                .then_some(result)
        };
        let mut lost = self.lost.subscribe();
        tokio::select! {
            biased;
            _ = lost.wait_for(|is_lost| *is_lost) => {}
            ended = timeout(TIME_FOR_COMMIT, attempt) => if let Ok(Some(result)) = ended {
                return result;
            },
        }
        self.lost.send_replace(true);
        Err(StoreError::LockLost)
    }

    pub async fn close(self) -> Result<(), StoreError> {
        // Dropping a connection closes it too, only without a goodbye.
        match Arc::into_inner(self.connection).filter(|_| !*self.lost.borrow()) {
            Some(connection) => Ok(connection.into_inner().close().await?),
            None => Ok(()),
        }
    }
}

/// sqlx's own transactions count their depth, and lose count when a full disk ends one.
async fn transact(
    connection: &mut AnyConnection,
    mut queries: Vec<Query<'static>>,
) -> Result<(), StoreError> {
    // One statement is atomic by itself, which saves the common case two round trips.
    if queries.len() > 1 {
        queries.insert(0, sqlx::query("BEGIN"));
        queries.push(sqlx::query("COMMIT"));
    }
    for query in queries {
        query.execute(&mut *connection).await?;
    }
    Ok(())
}
