//! Inboxes: one row, with its receipt, for each account that a message addressed.

use std::collections::BTreeMap;

use wardroom_model::{AccountId, Entry};
use wardroom_proto::api::Standing;
use wardroom_proto::{Nick, Receipt, Seq};

use crate::codec::{Columns, Query, decode_all, seq_column, text_column};
use crate::log::{self, select_entries};
use crate::{Store, StoreError};

/// A message in one account's inbox.
#[derive(Debug, Clone, PartialEq)]
pub struct InboxEntry {
    pub entry: Entry,
    /// This is the name of the sender's account.
    pub sender: Option<Nick>,
    pub standing: Standing,
    pub receipt: Receipt,
}

/// A message that still waits for an account that is gone.
#[derive(Debug, Clone, PartialEq)]
pub struct Orphan {
    pub account: AccountId,
    pub nick: Nick,
    pub entry: Entry,
}

pub(crate) fn enqueue(
    account: AccountId,
    seq: Seq,
    standing: Standing,
    receipt: &Receipt,
) -> Query<'static> {
    let statement = "INSERT INTO inbox (account_id, seq, state, reason, standing)
        VALUES ($1, $2, $3, $4, $5)";
    receipt_query(statement, account, seq, receipt).bind(standing.as_str())
}

pub(crate) fn set_receipt(account: AccountId, seq: Seq, receipt: &Receipt) -> Query<'static> {
    let statement = "UPDATE inbox SET state = $3, reason = $4
        WHERE account_id = $1 AND seq = $2 AND state = 'queued'";
    receipt_query(statement, account, seq, receipt)
}

pub(crate) fn fail_queued(seq: Seq, reason: &str) -> Query<'static> {
    let statement =
        "UPDATE inbox SET state = 'failed', reason = $2 WHERE seq = $1 AND state = 'queued'";
    sqlx::query(statement).bind(seq_column(seq)).bind(reason)
}

fn receipt_query(
    statement: &'static str,
    account: AccountId,
    seq: Seq,
    receipt: &Receipt,
) -> Query<'static> {
    sqlx::query(statement)
        .bind(account.0)
        .bind(seq_column(seq))
        .bind(receipt.state.as_str())
        .bind(receipt.reason.as_deref().map(text_column))
}

fn decode_receipt(row: &Columns<'_>) -> Result<Receipt, StoreError> {
    Ok(Receipt { state: row.parsed("state")?, reason: row.get("reason")? })
}

fn decode(row: &Columns<'_>) -> Result<InboxEntry, StoreError> {
    let standing = row.parsed("standing")?;
    let receipt = decode_receipt(row)?;
    let entry = log::decode(row)?;
    let sender = entry.parties.account.map(|_| row.parsed("sender")).transpose()?;
    Ok(InboxEntry { entry, sender, standing, receipt })
}

impl Store {
    /// Reads what still waits for `account`, oldest first.
    pub async fn queued(
        &self,
        account: AccountId,
        after: Seq,
        limit: u32,
    ) -> Result<Vec<InboxEntry>, StoreError> {
        let statement = select_entries!(
            "standing, state, reason, (SELECT nick FROM accounts WHERE id = log.account_id) AS sender",
            from "JOIN inbox ON inbox.seq = log.seq
                WHERE inbox.account_id = $1 AND state = 'queued' AND inbox.seq > $2
                ORDER BY inbox.seq LIMIT $3"
        );
        let query =
            sqlx::query(statement).bind(account.0).bind(seq_column(after)).bind(i64::from(limit));
        decode_all(&query.fetch_all(&self.pool).await?, decode)
    }

    /// Reads one message in `account`'s inbox, whatever its state.
    pub async fn inbox_entry(
        &self,
        account: AccountId,
        seq: Seq,
    ) -> Result<Option<InboxEntry>, StoreError> {
        let statement = select_entries!(
            "standing, state, reason, (SELECT nick FROM accounts WHERE id = log.account_id) AS sender",
            from "JOIN inbox ON inbox.seq = log.seq WHERE inbox.account_id = $1 AND inbox.seq = $2"
        );
        let query = sqlx::query(statement).bind(account.0).bind(seq_column(seq));
        Ok(decode_all(&query.fetch_all(&self.pool).await?, decode)?.pop())
    }

    pub async fn receipts(&self, seq: Seq) -> Result<BTreeMap<Nick, Receipt>, StoreError> {
        let statement = "SELECT nick, state, reason
            FROM inbox JOIN accounts ON accounts.id = inbox.account_id WHERE seq = $1";
        let rows = sqlx::query(statement).bind(seq_column(seq)).fetch_all(&self.pool).await?;
        let receipts = decode_all(&rows, |row| Ok((row.parsed("nick")?, decode_receipt(row)?)))?;
        Ok(receipts.into_iter().collect())
    }

    pub async fn orphans(&self, limit: u32) -> Result<Vec<Orphan>, StoreError> {
        let statement = select_entries!(
            "accounts.id AS owner_id, accounts.nick AS owner",
            from "JOIN inbox ON inbox.seq = log.seq JOIN accounts ON accounts.id = inbox.account_id
                WHERE state = 'queued' AND accounts.deleted_at IS NOT NULL
                ORDER BY inbox.account_id, inbox.seq LIMIT $1"
        );
        let rows = sqlx::query(statement).bind(i64::from(limit)).fetch_all(&self.pool).await?;
        decode_all(&rows, |row| {
            let account = AccountId(row.get("owner_id")?);
            let nick = row.parsed("owner")?;
            Ok(Orphan { account, nick, entry: log::decode(row)? })
        })
    }
}
