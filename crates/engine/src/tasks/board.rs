//! The table of tasks, and how they depend on each other.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use wardroom_model::{Affected, Change, FinishedTask, Parties, TaskRecord};
use wardroom_proto::task::{Task, TaskId, TaskState};
use wardroom_proto::{EventKind, Timestamp};

use super::TaskEdit;
use crate::channels::{Channels, Viewer};
use crate::policy::{ReadAccess, Refusal};
use crate::tx::{Journal, Put, Rows, Table, Tx};

struct TaskRows {
    open: BTreeMap<TaskId, Arc<TaskRecord>>,
    finished: BTreeMap<TaskId, FinishedTask>,
}

impl Rows for TaskRows {
    type Key = TaskId;
    type Row = Arc<TaskRecord>;

    /// A finished task is replaced only to undo its finishing, so its record is not kept.
    fn replace(&mut self, &id: &TaskId, new: Option<Self::Row>) -> Option<Self::Row> {
        let old = self.open.remove(&id);
        self.finished.remove(&id);
        match new {
            Some(new) if new.task.state.is_open() => _ = self.open.insert(id, new),
            Some(new) => {
                self.finished
                    .insert(id, FinishedTask { channel: new.channel, state: new.task.state });
            }
            None => {}
        }
        old
    }

    fn get(&self, id: &TaskId) -> Option<&Self::Row> {
        self.open.get(id)
    }

    fn change(put: &Put<'_, Self>, _: Timestamp) -> Option<Change> {
        put.new.cloned().map(Change::PutTask)
    }

    fn affects(_: &Put<'_, Self>) -> Option<Affected> {
        None
    }
}

pub struct Board {
    table: Table<TaskRows>,
}

impl Board {
    pub(crate) fn load(open: Vec<TaskRecord>, finished: Vec<(TaskId, FinishedTask)>) -> Self {
        let rows = TaskRows { open: BTreeMap::new(), finished: finished.into_iter().collect() };
        let open = open.into_iter().map(|record| (record.task.id, record.into()));
        Self { table: Table::load(rows, open) }
    }

    pub(crate) fn journal(&mut self) -> &mut dyn Journal {
        &mut self.table
    }

    pub fn open(&self) -> impl ExactSizeIterator<Item = &TaskRecord> {
        self.table.open.values().map(Arc::as_ref)
    }

    pub fn finished(&self) -> impl Iterator<Item = (&TaskId, &FinishedTask)> {
        self.table.finished.iter()
    }

    pub(crate) fn get(&self, id: TaskId) -> Option<&TaskRecord> {
        self.table.get(&id).map(Arc::as_ref)
    }

    /// Gives the state of any task that the viewer may know of, open or not.
    pub(super) fn state_of(&self, id: TaskId, viewer: &Viewer<'_>) -> Option<TaskState> {
        let open = self.get(id).map(|record| (record.channel, record.task.state));
        let finished = || self.table.finished.get(&id).map(|task| (task.channel, task.state));
        let (channel, state) = open.or_else(finished)?;
        viewer.may_enter(channel).then_some(state)
    }

    /// Finds a task that the viewer may read, and that can still change.
    pub(super) fn changeable(
        &self,
        id: TaskId,
        viewer: &Viewer<'_>,
    ) -> Result<&TaskRecord, Refusal> {
        let state = self.state_of(id, viewer).ok_or(Refusal::NoSuch("task"))?;
        self.get(id).ok_or_else(|| Refusal::Conflict(format!("task {id} is already {state}")))
    }

    pub(super) fn last_id(&self) -> TaskId {
        let TaskRows { open, finished } = &*self.table;
        open.keys().next_back().max(finished.keys().next_back()).copied().unwrap_or_default()
    }

    /// Stores an edit, and logs it unless it is a silent one.
    pub(crate) fn save(&mut self, tx: &mut Tx, channels: &Channels, edit: TaskEdit) -> Task {
        let TaskEdit { mut record, by, what, .. } = edit;
        let Task { id, state, .. } = record.task;
        if what.is_some() {
            record.task.updated_at = tx.now().wall;
            channels.log(
                tx,
                Parties::in_channel(record.channel, None),
                by,
                EventKind::Task { id, state },
            );
        }
        let task = record.task.clone();
        self.table.put(tx, id, Some(record.into()));
        task
    }

    /// Finds a ring of tasks that would wait for each other, if `changed` replaced what those wait on.
    /// It starts and ends with the same task.
    pub(super) fn find_cycle(&self, changed: &BTreeMap<TaskId, &[TaskId]>) -> Option<Vec<TaskId>> {
        let waits = |id| {
            let unchanged = || self.get(id).map(|record| &record.task.waiting_on[..]);
            changed.get(&id).copied().or_else(unchanged).unwrap_or_default().iter()
        };
        let mut seen = BTreeSet::new();
        for &start in changed.keys() {
            // A chain can be too long for recursion.
            let mut path = vec![(start, waits(start))];
            let mut on_path = BTreeSet::from([start]);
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
