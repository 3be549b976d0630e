//! The agents that have been revoked or deleted, and may not come back by themselves.

use std::collections::BTreeMap;

use wardroom_model::{AccountId, Change, Dismissal, KeyId, SecretHash};
use wardroom_proto::Nick;

use crate::tx::{Journal, PlainRow, PlainTable, Table, Tx};

/// Past this the oldest is forgotten, but for those that bar a key while there are others.
const MAX_DISMISSALS: usize = 1000;

impl PlainRow for Dismissal {
    type Key = AccountId;

    fn change(id: &AccountId, new: Option<&Self>) -> Option<Change> {
        Some(Change::SetDismissal(*id, new.cloned().map(Box::new)))
    }
}

pub struct Dismissals {
    table: PlainTable<Dismissal>,
}

impl Dismissals {
    pub(crate) fn load(stored: Vec<Dismissal>) -> Self {
        Self { table: Table::load(BTreeMap::new(), stored.into_iter().map(|it| (it.account, it))) }
    }

    pub(crate) fn journal(&mut self) -> &mut dyn Journal {
        &mut self.table
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = &Dismissal> {
        self.table.values()
    }

    pub(crate) fn has_passphrase(&self, hash: &SecretHash) -> bool {
        self.all().any(|it| it.passphrase == *hash)
    }

    pub(crate) fn bars(&self, key: KeyId, nick: &Nick) -> bool {
        self.all().any(|it| it.barred_key == Some(key) && it.nick == *nick)
    }

    pub(crate) fn add(&mut self, tx: &mut Tx, dismissal: Dismissal) {
        if self.all().len() >= MAX_DISMISSALS
            && let Some(oldest) = self.all().min_by_key(|it| it.barred_key.is_some())
        {
            self.table.put(tx, oldest.account, None);
        }
        self.table.put(tx, dismissal.account, Some(dismissal));
    }

    /// Tells whether there was any to lift.
    pub(crate) fn lift(&mut self, tx: &mut Tx, nick: &Nick) -> bool {
        let ids: Vec<_> = self.all().filter(|it| it.nick == *nick).map(|it| it.account).collect();
        ids.iter().for_each(|id| self.table.put(tx, *id, None));
        !ids.is_empty()
    }
}
