//! The simulation's store: a real SQLite database, used without waiting.

use tempfile::TempDir;
use tokio::runtime::Runtime;
use wardroom_engine::ops::State;
use wardroom_model::Entry;
use wardroom_store::{Durability, Location, Store, Writer};

use super::*;

pub(super) struct Disk {
    /// Every entry that has been stored is here, as it was then.
    pub(super) log: BTreeMap<Seq, Arc<Entry>>,
    /// It is what a server would start from now, until the next commit.
    loaded: Option<Engine>,
    store: Store,
    writer: Writer,
    runtime: Runtime,
    _folder: TempDir,
}

impl Disk {
    pub(super) fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let location = Location::Sqlite(folder.path().join("db"));
        let (store, writer) =
            runtime.block_on(wardroom_store::open(&location, Durability::Crash)).unwrap();
        Self { log: BTreeMap::new(), loaded: None, store, writer, runtime, _folder: folder }
    }

    pub(super) fn commit(&mut self, commit: &Commit) {
        self.runtime.block_on(self.writer.commit(commit)).unwrap();
        self.loaded = None;
        for entry in &commit.entries {
            let last = self.log.values().next_back().map(|last| last.msgid());
            assert!(
                last.is_none_or(|last| last.seq() < entry.seq() && last.at() < entry.msgid().at())
            );
            self.log.insert(entry.seq(), entry.clone());
        }
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        self.runtime.block_on(self.store.snapshot()).unwrap()
    }

    pub(super) fn look_up(&self, lookups: Vec<wardroom_ircd::Lookup>) -> Vec<Entry> {
        self.runtime.block_on(crate::hub::look_up(&self.store, lookups)).unwrap()
    }

    /// This also shows that a failed commit has left no trace in memory.
    pub(super) fn check_against(&mut self, memory: &State) {
        let loaded =
            self.loaded.take().unwrap_or_else(|| Engine::new(memory.rules, self.snapshot(), START));
        memory.check_same_records(self.loaded.insert(loaded));
    }
}
