//! Opening and upgrading a database.

use std::fs::OpenOptions;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::any::{AnyConnectOptions, AnyPoolOptions};
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::{ConnectOptions, SqlSafeStr};

use crate::{Store, StoreError, Writer};

/// A released migration never changes; a new format is a new file and a new line here.
const MIGRATIONS: &[(i64, &str, &str)] = &[
    (1, "log", include_str!("../migrations/sqlite/0001_log.sql")),
    (2, "approvals", include_str!("../migrations/sqlite/0002_approvals.sql")),
    (3, "irc", include_str!("../migrations/sqlite/0003_irc.sql")),
    (4, "admin", include_str!("../migrations/sqlite/0004_admin.sql")),
    (5, "tasks", include_str!("../migrations/sqlite/0005_tasks.sql")),
];

const MAX_READERS: u32 = 4;

/// In WAL mode, `synchronous = NORMAL` survives the death of the process with no fsync per
/// commit. The busy timeout is short because all output waits behind a commit.
/// `secure_delete` overwrites what a redaction frees.
const WRITER_SETUP: &str = "
    PRAGMA busy_timeout = 1000;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    PRAGMA wal_autocheckpoint = 4000;
    PRAGMA secure_delete = ON;
    PRAGMA temp_store = MEMORY;
";

/// What an acknowledged commit survives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    /// The death of the process.
    Crash,
    /// That of the machine too, at the cost of a sync for each commit.
    PowerCut,
}

/// Opens the SQLite database at `path`, creating and upgrading it as needed.
pub async fn open(path: &Path, durability: Durability) -> Result<(Store, Writer), StoreError> {
    let failed = |cause: String| StoreError::Open { path: path.into(), cause };
    // SQLite would create a file that others can read. Its side files copy this one's mode.
    // It is closed at once: closing it later would drop SQLite's locks, and another program that
    // opened the database would then delete the write-ahead log.
    let created = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path).map(drop);
    if let Err(error) = created
        && error.kind() != std::io::ErrorKind::AlreadyExists
    {
        return Err(failed(error.to_string()));
    }

    sqlx::any::install_default_drivers();
    let url = format!("sqlite:{}", percent_encode(path.as_os_str().as_bytes(), NON_ALPHANUMERIC));
    let options = url.parse::<AnyConnectOptions>()?.disable_statement_logging();
    let connect = async {
        let mut connection = options.connect().await?;
        sqlx::raw_sql(WRITER_SETUP).execute(&mut connection).await?;
        if durability == Durability::PowerCut {
            // On macOS, only `fullfsync` reaches the disk itself.
            sqlx::raw_sql("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")
                .execute(&mut connection)
                .await?;
        }
        Ok::<_, StoreError>(connection)
    };
    let mut connection = connect.await.map_err(|error| failed(error.to_string()))?;
    migrator().run(&mut connection).await.map_err(|error| match error {
        MigrateError::VersionMissing(version) => StoreError::TooNew(version),
        other => StoreError::Migrate(other),
    })?;

    let pool = AnyPoolOptions::new().max_connections(MAX_READERS).test_before_acquire(false);
    Ok((Store { pool: pool.connect_lazy_with(options) }, Writer::new(connection).await?))
}

fn migrator() -> Migrator {
    let migrations = MIGRATIONS.iter().map(|&(version, name, sql)| {
        Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
    });
    Migrator::with_migrations(migrations.collect())
}
