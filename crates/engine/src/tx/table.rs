//! A table in memory whose every write is stored and can be undone.

use std::collections::BTreeMap;
use std::ops::Deref;

use wardroom_model::{Affected, Change};
use wardroom_proto::Timestamp;

use super::{PutNumber, Tx};

/// A journal gives back the memory of a burst beyond this many puts.
const USUAL_PUTS: usize = 16;

/// The rows of one table, with their indexes. A row of `None` does not exist.
pub(crate) trait Rows {
    type Key;
    type Row;

    /// Sets a row, brings the indexes up to date and gives the row that was there.
    fn replace(&mut self, key: &Self::Key, new: Option<Self::Row>) -> Option<Self::Row>;

    fn get(&self, key: &Self::Key) -> Option<&Self::Row>;

    /// Says how the store learns of a put. A table that is only in memory gives `None`.
    fn change(put: &Put<'_, Self>, now: Timestamp) -> Option<Change>;

    /// Says who may read more or less after a put, or whose credential it ends.
    fn affects(put: &Put<'_, Self>) -> Option<Affected>;
}

/// A row of a table that needs no index besides its key.
pub(crate) trait PlainRow: Sized {
    type Key: Ord + Clone;

    fn change(key: &Self::Key, new: Option<&Self>) -> Option<Change>;

    /// Says whose access ends when this row is replaced or removed.
    fn affects(&self) -> Option<Affected> {
        None
    }
}

pub(crate) type PlainTable<T> = Table<BTreeMap<<T as PlainRow>::Key, T>>;

impl<T: PlainRow> Rows for BTreeMap<T::Key, T> {
    type Key = T::Key;
    type Row = T;

    fn replace(&mut self, key: &T::Key, new: Option<T>) -> Option<T> {
        replace_in(self, key.clone(), new)
    }

    fn get(&self, key: &T::Key) -> Option<&T> {
        BTreeMap::get(self, key)
    }

    fn change(put: &Put<'_, Self>, _: Timestamp) -> Option<Change> {
        T::change(put.key, put.new)
    }

    fn affects(put: &Put<'_, Self>) -> Option<Affected> {
        put.old?.affects()
    }
}

pub(crate) struct Put<'a, R: Rows + ?Sized> {
    pub(crate) key: &'a R::Key,
    pub(crate) old: Option<&'a R::Row>,
    pub(crate) new: Option<&'a R::Row>,
}

struct Undo<R: Rows> {
    number: PutNumber,
    key: R::Key,
    old: Option<R::Row>,
}

/// It is read through `Deref`, and changed only through [`Table::put`].
pub(crate) struct Table<R: Rows> {
    rows: R,
    /// The puts that are not settled, oldest first.
    journal: Vec<Undo<R>>,
}

impl<R: Rows> Table<R> {
    /// Fills `rows` with what is stored already.
    pub(crate) fn load(mut rows: R, stored: impl IntoIterator<Item = (R::Key, R::Row)>) -> Self {
        for (key, row) in stored {
            rows.replace(&key, Some(row));
        }
        Self { rows, journal: Vec::new() }
    }

    /// Sets or removes a row. It records the write, its undo, and whose access it changes.
    pub(crate) fn put(&mut self, tx: &mut Tx, key: R::Key, new: Option<R::Row>) {
        let old = self.apply(tx, &key, new);
        tx.last_put.0 += 1;
        self.journal.push(Undo { number: tx.last_put, key, old });
    }

    /// Removes a row so that no rollback brings it back, because a closed socket stays closed.
    /// The earlier puts whose key `is_related` can no longer be undone either.
    pub(crate) fn remove_for_good(
        &mut self,
        tx: &mut Tx,
        keys: impl IntoIterator<Item = R::Key>,
        is_related: impl Fn(&R::Key) -> bool,
    ) {
        for key in keys {
            self.apply(tx, &key, None);
        }
        self.journal.retain(|undo| !is_related(&undo.key));
    }

    fn apply(&mut self, tx: &mut Tx, key: &R::Key, new: Option<R::Row>) -> Option<R::Row> {
        let put = Put { key, old: self.rows.get(key), new: new.as_ref() };
        if let Some(change) = R::change(&put, tx.now.wall) {
            tx.write(change);
        }
        tx.note_access(R::affects(&put));
        self.rows.replace(key, new)
    }
}

impl<R: Rows> Deref for Table<R> {
    type Target = R;

    fn deref(&self) -> &R {
        &self.rows
    }
}

/// What the engine does to every table alike when a commit ends.
pub(crate) trait Journal {
    fn undo_after(&mut self, kept: PutNumber);

    fn forget_through(&mut self, settled: PutNumber);
}

impl<R: Rows> Journal for Table<R> {
    fn undo_after(&mut self, kept: PutNumber) {
        while let Some(undo) = self.journal.pop_if(|undo| undo.number > kept) {
            self.rows.replace(&undo.key, undo.old);
        }
    }

    fn forget_through(&mut self, settled: PutNumber) {
        self.journal.retain(|undo| undo.number > settled);
        self.journal.shrink_to(USUAL_PUTS);
    }
}

/// Does [`Rows::replace`] for one map.
pub(crate) fn replace_in<K: Ord, V>(map: &mut BTreeMap<K, V>, key: K, new: Option<V>) -> Option<V> {
    match new {
        Some(new) => map.insert(key, new),
        None => map.remove(&key),
    }
}
