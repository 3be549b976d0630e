//! Values as columns. Only BIGINT, TEXT and bytes decode alike on every database.

use std::str::FromStr;

use serde::de::DeserializeOwned;
use sqlx::Row;
use sqlx::any::AnyRow;
use wardroom_proto::{Kind, Role, Seq, Timestamp};

use crate::StoreError;

pub(crate) type Query<'q> = sqlx::query::Query<'q, sqlx::Any, sqlx::any::AnyArguments>;

/// An enum that is stored as a number, because every message holds one. Numbers never change.
pub(crate) trait StoredAsNumber: Copy + 'static {
    const VALUES: &[Self];

    fn code(self) -> i64;
}

impl StoredAsNumber for Role {
    const VALUES: &[Self] = Self::ALL;

    fn code(self) -> i64 {
        match self {
            Self::Worker => 0,
            Self::Operator => 1,
            Self::Orchestrator => 2,
            Self::Observer => 3,
            Self::Bot => 4,
            Self::Guest => 5,
        }
    }
}

impl StoredAsNumber for Kind {
    const VALUES: &[Self] = Self::ALL;

    fn code(self) -> i64 {
        match self {
            Self::Say => 0,
            Self::Tool => 1,
            Self::Reply => 2,
            Self::Prompt => 3,
            Self::Thought => 4,
            Self::Status => 5,
            Self::Approval => 6,
        }
    }
}

/// Cleans free text that is not JSON. PostgreSQL refuses NUL, which would fail everyone's commit.
pub(crate) fn text_column(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}

/// A cursor from outside may be past any row.
pub(crate) fn seq_column(seq: Seq) -> i64 {
    i64::try_from(seq.0).unwrap_or(i64::MAX)
}

/// Typed access to a row's columns.
pub(crate) struct Columns<'a>(pub(crate) &'a AnyRow);

impl Columns<'_> {
    pub(crate) fn get<T>(&self, column: &str) -> Result<T, StoreError>
    where
        T: for<'r> sqlx::Decode<'r, sqlx::Any> + sqlx::Type<sqlx::Any>,
    {
        self.0.try_get(column).map_err(StoreError::corrupt)
    }

    pub(crate) fn optional<T>(
        &self,
        column: &str,
        wrap: impl FnOnce(i64) -> T,
    ) -> Result<Option<T>, StoreError> {
        Ok(self.get::<Option<i64>>(column)?.map(wrap))
    }

    pub(crate) fn flag(&self, column: &str) -> Result<bool, StoreError> {
        Ok(self.get::<i64>(column)? != 0)
    }

    pub(crate) fn seq(&self, column: &str) -> Result<Seq, StoreError> {
        u64::try_from(self.get::<i64>(column)?).map(Seq).map_err(StoreError::corrupt)
    }

    pub(crate) fn time(&self, column: &str) -> Result<Timestamp, StoreError> {
        self.get(column).map(Timestamp::from_micros)
    }

    pub(crate) fn coded<T: StoredAsNumber>(&self, column: &str) -> Result<T, StoreError> {
        let code: i64 = self.get(column)?;
        let value = T::VALUES.iter().find(|value| value.code() == code);
        value.copied().ok_or_else(|| StoreError::corrupt(format!("{column} {code}")))
    }

    pub(crate) fn parsed<T: FromStr<Err: ToString>>(&self, column: &str) -> Result<T, StoreError> {
        self.get::<String>(column)?.parse().map_err(StoreError::corrupt)
    }

    pub(crate) fn json_or_default<T: DeserializeOwned + Default>(
        &self,
        column: &str,
    ) -> Result<T, StoreError> {
        Ok(self.json::<Option<T>>(column)?.unwrap_or_default())
    }

    /// NULL reads as JSON's `null`.
    pub(crate) fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T, StoreError> {
        let json: Option<String> = self.get(column)?;
        Ok(serde_json::from_str(json.as_deref().unwrap_or("null"))?)
    }
}

pub(crate) fn decode_all<T>(
    rows: &[AnyRow],
    decode: impl Fn(&Columns<'_>) -> Result<T, StoreError>,
) -> Result<Vec<T>, StoreError> {
    rows.iter().map(|row| decode(&Columns(row))).collect()
}
