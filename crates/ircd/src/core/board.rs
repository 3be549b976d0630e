//! The tasks that the core holds, and how they depend on each other.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use wardroom_proto::task::{TaskId, TaskState};
use wardroom_store::{ChannelId, FinishedTask, TaskRecord};

#[derive(Default)]
pub(super) struct Board {
    open: BTreeMap<TaskId, Arc<TaskRecord>>,
    finished: BTreeMap<TaskId, FinishedTask>,
}

impl Board {
    pub(super) fn new(open: Vec<TaskRecord>, finished: Vec<(TaskId, FinishedTask)>) -> Self {
        let open = open.into_iter().map(|record| (record.task.id, record.into())).collect();
        Self { open, finished: finished.into_iter().collect() }
    }

    pub(super) fn open(&self) -> impl ExactSizeIterator<Item = &TaskRecord> {
        self.open.values().map(Arc::as_ref)
    }

    pub(super) fn get(&self, id: TaskId) -> Option<&TaskRecord> {
        self.open.get(&id).map(Arc::as_ref)
    }

    /// Of any task, open or not.
    pub(super) fn standing(&self, id: TaskId) -> Option<(ChannelId, TaskState)> {
        let finished = || self.finished.get(&id).map(|task| (task.channel, task.state));
        self.get(id).map(|record| (record.channel, record.task.state)).or_else(finished)
    }

    pub(super) fn last_id(&self) -> TaskId {
        self.open
            .keys()
            .next_back()
            .max(self.finished.keys().next_back())
            .copied()
            .unwrap_or_default()
    }

    /// Gives the open task that it replaces. A finished one is replaced only to undo that.
    pub(super) fn set(
        &mut self,
        id: TaskId,
        new: Option<Arc<TaskRecord>>,
    ) -> Option<Arc<TaskRecord>> {
        let old = self.open.remove(&id);
        self.finished.remove(&id);
        match new {
            Some(new) if new.task.state.is_open() => _ = self.open.insert(id, new),
            Some(new) => {
                _ = self
                    .finished
                    .insert(id, FinishedTask { channel: new.channel, state: new.task.state })
            }
            None => {}
        }
        old
    }

    /// A ring of tasks that would wait for each other, if `changed` replaced what those wait on.
    /// It starts and ends with the same task.
    pub(super) fn find_cycle(&self, changed: &BTreeMap<TaskId, &[TaskId]>) -> Option<Vec<TaskId>> {
        let waits = |id| {
            let unchanged = || self.get(id).map(|record| &record.task.waiting_on[..]);
            changed.get(&id).copied().or_else(unchanged).unwrap_or_default().iter()
        };
        let mut seen = BTreeSet::new();
        for &start in changed.keys() {
            // A chain can be too long for recursion.
            let (mut path, mut on_path) = (vec![(start, waits(start))], BTreeSet::from([start]));
            while let Some((id, rest)) = path.last_mut() {
                match rest.next().copied() {
                    Some(next) if on_path.contains(&next) => {
                        let ring = path.iter().map(|(id, _)| *id).skip_while(|id| *id != next);
                        return Some(ring.chain([next]).collect());
                    }
                    Some(next) if seen.insert(next) => {
                        on_path.insert(next);
                        path.push((next, waits(next)));
                    }
                    Some(_) => {}
                    None => {
                        on_path.remove(id);
                        path.pop();
                    }
                }
            }
        }
        None
    }
}
