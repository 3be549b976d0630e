//! Where a database is.

use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::str::FromStr;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::ConnectOptions;
use sqlx::any::AnyConnectOptions;
use url::Url;

use crate::StoreError;

#[derive(Clone, PartialEq, Eq)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Url),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    Sqlite,
    Postgres,
}

impl Dialect {
    /// Writes what follows `VALUES`. SQLite gets `?`, because it looks up each `$n` by a linear search.
    pub(crate) fn placeholders(self, rows: usize, columns: usize) -> String {
        let one = |index: usize| {
            if self == Self::Sqlite { "?".into() } else { format!("${}", index + 1) }
        };
        let row = |row| {
            format!(
                "({})",
                (row * columns..(row + 1) * columns).map(one).collect::<Vec<_>>().join(",")
            )
        };
        (0..rows).map(row).collect::<Vec<_>>().join(",")
    }
}

/// It leaves the text out, which may hold a password.
#[derive(Debug, thiserror::Error)]
#[error(
    "name a SQLite file, as in sqlite:///var/lib/wardroom/wardroom.db, or a PostgreSQL database, as in postgres://user:password@host/wardroom"
)]
pub struct InvalidLocation;

impl FromStr for Location {
    type Err = InvalidLocation;

    fn from_str(dsn: &str) -> Result<Self, InvalidLocation> {
        if dsn.starts_with("postgres://") || dsn.starts_with("postgresql://") {
            return dsn.parse().map(Self::Postgres).or(Err(InvalidLocation));
        }
        let path = ["sqlite://", "sqlite:"]
            .iter()
            .find_map(|scheme| dsn.strip_prefix(scheme))
            .unwrap_or(dsn);
        let is_other = path.contains("://")
            || path.contains('?')
            || path.contains("dbname=")
            || path.contains("host=");
        if is_other || path.is_empty() || path == ":memory:" {
            return Err(InvalidLocation);
        }
        Ok(Self::Sqlite(path.into()))
    }
}

/// With no password, which may also be among an address's options.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(url) => write!(
                f,
                "postgres://{}{}",
                &url[url::Position::BeforeHost..url::Position::AfterPort],
                url.path()
            ),
        }
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Location {
    pub(crate) fn dialect(&self) -> Dialect {
        match self {
            Self::Sqlite(_) => Dialect::Sqlite,
            Self::Postgres(_) => Dialect::Postgres,
        }
    }

    pub(crate) fn options(&self) -> Result<AnyConnectOptions, StoreError> {
        sqlx::any::install_default_drivers();
        let url = match self {
            Self::Sqlite(path) => {
                format!("sqlite:{}", percent_encode(path.as_os_str().as_bytes(), NON_ALPHANUMERIC))
            }
            Self::Postgres(url) => url.to_string(),
        };
        Ok(url.parse::<AnyConnectOptions>()?.disable_statement_logging())
    }

    pub(crate) fn cannot_open(&self, cause: impl ToString) -> StoreError {
        StoreError::Open { location: self.to_string(), cause: cause.to_string() }
    }
}

#[test]
fn a_password_is_never_shown() {
    let location: Location = "postgresql://u:hunter2@db:5433/w?password=hunter2".parse().unwrap();
    assert_eq!(format!("{location:?}"), "postgres://db:5433/w");
    assert!("host=db password=hunter2".parse::<Location>().is_err());
}
