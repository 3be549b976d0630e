//! What is kept on this machine about each spawned agent, in a private folder of its own.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use rustix::process::{Pid, Signal, kill_process};
use serde::{Deserialize, Serialize};
use wardroom_proto::Nick;

use super::worktree::Worktree;
use crate::data_dir::{create_private_dir, write_private};
use crate::settings::text;

const RECORD: &str = "agent.json";
const LAUNCH: &str = "launch.json";
/// Holds the relay's process id. It counts only while it is locked, since ids are used again.
const LOCK: &str = "pid";
const ENDING: &str = "ending";

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) folder: PathBuf,
    pub(super) worktree: Option<Worktree>,
    /// The socket of the relay whose agent spawned it.
    pub(super) parent: Option<String>,
}

/// It goes by file, because tmux has an environment of its own and a command line is public.
#[derive(Serialize, Deserialize)]
pub(super) struct Launch {
    pub(super) args: Vec<Vec<u8>>,
    pub(super) variables: Vec<(Vec<u8>, Vec<u8>)>,
}

pub(super) struct Spawned {
    pub(super) nick: Nick,
    pub(super) folder: PathBuf,
}

impl Spawned {
    /// Not a cache folder, since a worktree may hold unsaved work.
    pub(super) fn named(nick: &Nick) -> anyhow::Result<Self> {
        let dirs = directories::BaseDirs::new().context("there is no home folder")?;
        let all = dirs.state_dir().unwrap_or(dirs.data_dir()).join("wardroom/spawned");
        Ok(Self { nick: nick.clone(), folder: all.join(nick.as_str().to_ascii_lowercase()) })
    }

    pub(super) fn save(&self, record: &Record, launch: &Launch) -> anyhow::Result<()> {
        create_private_dir(&self.folder)?;
        write_private(&self.folder.join(RECORD), &serde_json::to_string(record)?)?;
        write_private(&self.folder.join(LAUNCH), &serde_json::to_string(launch)?)
    }

    pub(super) fn record(&self) -> anyhow::Result<Option<Record>> {
        Ok(text::read(&self.folder.join(RECORD))?
            .map(|json| serde_json::from_str(&json))
            .transpose()?)
    }

    /// It holds keys, so it does not stay.
    pub(super) fn take_launch(&self) -> anyhow::Result<Launch> {
        let json = fs::read(self.folder.join(LAUNCH))?;
        fs::remove_file(self.folder.join(LAUNCH))?;
        Ok(serde_json::from_slice(&json)?)
    }

    /// Marks it as running, until the file is closed.
    pub(super) fn lock(&self) -> anyhow::Result<Lock> {
        let file = File::create(self.folder.join(LOCK))?;
        file.lock()?;
        Ok(Lock(file))
    }

    pub(super) fn is_running(&self) -> bool {
        File::open(self.folder.join(LOCK))
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Where the spawned agents that are running work.
    pub(super) fn folders_in_use(&self) -> Vec<PathBuf> {
        let all = self.folder.parent().into_iter().flat_map(fs::read_dir).flatten().flatten();
        let running = all
            .map(|entry| Self { nick: self.nick.clone(), folder: entry.path() })
            .filter(Self::is_running);
        running.filter_map(|other| other.record().ok()??.folder.canonicalize().ok()).collect()
    }

    pub(super) fn signal(&self, signal: Signal) {
        let pid = fs::read_to_string(self.folder.join(LOCK))
            .ok()
            .and_then(|pid| Pid::from_raw(pid.parse().ok()?));
        _ = pid.filter(|_| self.is_running()).map(|pid| kill_process(pid, signal));
    }

    pub(super) fn note_ending(&self, text: &str) {
        _ = write_private(&self.folder.join(ENDING), text);
    }

    /// How it ended, if it has.
    pub(super) fn ending(&self) -> Option<String> {
        fs::read_to_string(self.folder.join(ENDING)).ok()
    }

    /// Removes only the files that it knows.
    pub(super) fn forget(&self) {
        [RECORD, LAUNCH, LOCK, ENDING]
            .into_iter()
            .for_each(|name| _ = fs::remove_file(self.folder.join(name)));
        _ = fs::remove_dir(&self.folder);
    }
}

pub(super) struct Lock(File);

impl Lock {
    pub(super) fn name_process(&mut self, pid: u32) -> std::io::Result<()> {
        self.0.write_all(pid.to_string().as_bytes())
    }
}
