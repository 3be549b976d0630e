//! The data folder: the database, the server's keys, and how local commands find the server.

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail};
use serde::{Deserialize, Serialize};
use wardroom_model::SecretHash;
use wardroom_proto::Secret;

const LOCK_FILE: &str = "server.lock";
const ADDRESS_FILE: &str = "server.json";
const HASHES_FILE: &str = "key_hashes";
pub(crate) const SELF_SIGNED_FILES: [&str; 2] = ["tls_cert.pem", "tls_key.pem"];

#[derive(Debug, Clone, Copy)]
pub(crate) enum KeyFile {
    Admin,
    Relay,
}

/// Where the server that holds the folder listens.
#[derive(Serialize, Deserialize)]
pub(crate) struct ServerAddress {
    pub(crate) url: String,
    pub(crate) pid: u32,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DataDir(PathBuf);

impl DataDir {
    /// No shell expands a `~` in a settings file.
    pub(crate) fn new(path: PathBuf) -> Self {
        let at_home =
            path.strip_prefix("~").ok().and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        Self(at_home.unwrap_or(path))
    }

    pub(crate) fn platform_default() -> anyhow::Result<Self> {
        let dirs = directories::BaseDirs::new();
        let dirs = dirs.context("there is no home folder; set WARDROOM_DATA_DIR")?;
        Ok(Self(dirs.data_dir().join("wardroom")))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    pub(crate) fn key_path(&self, key: KeyFile) -> PathBuf {
        self.0.join(match key {
            KeyFile::Admin => "api_token",
            KeyFile::Relay => "relay_token",
        })
    }

    pub(crate) fn read_key(&self, key: KeyFile) -> anyhow::Result<Option<Secret>> {
        let path = self.key_path(key);
        match fs::read_to_string(&path) {
            Ok(text) => Ok(Some(text.trim()).filter(|text| !text.is_empty()).map(Secret::new)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
        }
    }

    /// The server that holds this folder now. An address left by a dead one does not count,
    /// since anybody may be listening there.
    pub(crate) fn running_server(&self) -> Option<ServerAddress> {
        let lock = File::open(self.0.join(LOCK_FILE)).ok()?;
        if !matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)) {
            return None;
        }
        serde_json::from_slice(&fs::read(self.0.join(ADDRESS_FILE)).ok()?).ok()
    }

    /// Creates the folder and takes it for one server.
    pub(crate) fn claim(&self) -> anyhow::Result<Claim> {
        let shown = self.0.display();
        create_private_dir(&self.0)?;
        let mut options = OpenOptions::new();
        let lock = options.create(true).append(true).mode(0o600).open(self.0.join(LOCK_FILE));
        let lock = lock.with_context(|| format!("cannot write in the data folder {shown}"))?;
        // A local command holds the lock for an instant while it looks for a server.
        for _ in 0..10 {
            match lock.try_lock() {
                Ok(()) => {
                    _ = fs::remove_file(self.0.join(ADDRESS_FILE));
                    return Ok(Claim { dir: self.clone(), _lock: lock });
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(20)),
                Err(TryLockError::Error(error)) => bail!("cannot lock {shown}: {error}"),
            }
        }
        let which = self.running_server().map(|s| format!(" (process {}, {})", s.pid, s.url));
        bail!(
            "another wardroom server{} is already using the data folder {shown}; \
             stop it, or choose another folder with --data-dir",
            which.unwrap_or_default()
        )
    }
}

/// A server's hold on its data folder.
pub(crate) struct Claim {
    dir: DataDir,
    _lock: File,
}

impl Claim {
    /// The key in its file. Deleting the file makes the next start replace the key.
    pub(crate) fn ensure_key(&self, file: KeyFile) -> anyhow::Result<Secret> {
        if let Some(key) = self.dir.read_key(file)? {
            return Ok(key);
        }
        let key = wardroom_service::secrets::generate_token()?;
        write_private(&self.dir.key_path(file), &format!("{}\n", key.expose()))?;
        Ok(key)
    }

    /// Of the keys that were last in this folder. They tell its keys from another server's.
    pub(crate) fn key_hashes(&self) -> Vec<SecretHash> {
        let text = fs::read_to_string(self.dir.0.join(HASHES_FILE)).unwrap_or_default();
        text.lines().filter_map(|line| hex::FromHex::from_hex(line).ok()).collect()
    }

    pub(crate) fn remember_keys(&self, keys: [&Secret; 2]) -> anyhow::Result<()> {
        let lines = keys.map(|key| hex::encode(wardroom_service::secrets::hash_token(key)) + "\n");
        write_private(&self.dir.0.join(HASHES_FILE), &lines.concat())
    }

    pub(crate) fn publish(&self, url: String) -> anyhow::Result<()> {
        let address = serde_json::to_string(&ServerAddress { url, pid: std::process::id() })?;
        write_private(&self.dir.0.join(ADDRESS_FILE), &address)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        _ = fs::remove_file(self.dir.0.join(ADDRESS_FILE));
    }
}

pub(crate) fn create_private_dir(path: &Path) -> anyhow::Result<()> {
    let created = DirBuilder::new().recursive(true).mode(0o700).create(path);
    created.with_context(|| format!("cannot create the folder {}", path.display()))
}

/// Replaces a file in one step, with one that only its owner can read.
pub(crate) fn write_private(path: &Path, text: &str) -> anyhow::Result<()> {
    let write = || -> io::Result<()> {
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(Path::new(".")))?;
        file.write_all(text.as_bytes())?;
        file.persist(path)?;
        Ok(())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}
