//! The table of accounts.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use wardroom_model::{
    Account, AccountId, Actor, Affected, Change, Credential, Parties, Proof, SecretHash,
};
use wardroom_proto::audit::Action;
use wardroom_proto::{EventKind, Nick, Timestamp};

use crate::policy::{Authority, Refusal};
use crate::tx::{Journal, Put, Rows, Table, Tx, replace_in};

/// No secret has this hash.
pub(crate) const NO_PROOF: Proof = Proof::Passphrase([0; 32]);

#[derive(Default)]
struct AccountRows {
    by_id: BTreeMap<AccountId, Arc<Account>>,
    by_nick: HashMap<Nick, AccountId>,
    by_passphrase: HashMap<SecretHash, AccountId>,
}

impl Rows for AccountRows {
    type Key = AccountId;
    type Row = Arc<Account>;

    fn replace(&mut self, id: &AccountId, new: Option<Self::Row>) -> Option<Self::Row> {
        let old = replace_in(&mut self.by_id, *id, new.clone());
        if let Some(old) = &old {
            self.by_nick.remove(&old.nick);
            if let Proof::Passphrase(hash) = &old.proof {
                self.by_passphrase.remove(hash);
            }
        }
        if let Some(new) = new {
            self.by_nick.insert(new.nick.clone(), *id);
            if let Proof::Passphrase(hash) = new.proof {
                self.by_passphrase.insert(hash, *id);
            }
        }
        old
    }

    fn get(&self, id: &AccountId) -> Option<&Self::Row> {
        self.by_id.get(id)
    }

    fn change(put: &Put<'_, Self>, now: Timestamp) -> Option<Change> {
        Some(put.new.cloned().map_or(Change::DeleteAccount(*put.key, now), Change::PutAccount))
    }

    fn affects(put: &Put<'_, Self>) -> Option<Affected> {
        let old = put.old?;
        let is_as_before =
            put.new.is_some_and(|new| new.proof == old.proof && new.role == old.role);
        (!is_as_before).then_some(Affected::Holder(Credential::Account(old.id)))
    }
}

pub struct Accounts {
    table: Table<AccountRows>,
    /// It counts deleted accounts too, so that no id is used twice.
    last_id: AccountId,
}

impl Accounts {
    pub(crate) fn load(accounts: Vec<Account>, last_id: AccountId) -> Self {
        let stored = accounts.into_iter().map(|account| (account.id, account.into()));
        Self { table: Table::load(AccountRows::default(), stored), last_id }
    }

    pub(crate) fn journal(&mut self) -> &mut dyn Journal {
        &mut self.table
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = &Account> {
        self.table.by_id.values().map(Arc::as_ref)
    }

    pub fn get(&self, id: AccountId) -> Option<&Account> {
        self.table.by_id.get(&id).map(Arc::as_ref)
    }

    pub fn named(&self, nick: &Nick) -> Option<&Account> {
        self.named_even_if_revoked(nick).filter(|account| !account.details.revoked)
    }

    pub fn named_even_if_revoked(&self, nick: &Nick) -> Option<&Account> {
        self.get(*self.table.by_nick.get(nick)?)
    }

    pub(crate) fn find(&self, nick: &Nick) -> Result<&Account, Refusal> {
        self.named(nick).ok_or_else(|| Refusal::NoSuchNick(nick.clone()))
    }

    pub(crate) fn with_passphrase(&self, hash: &SecretHash) -> Option<&Account> {
        self.get(*self.table.by_passphrase.get(hash)?)
    }

    pub fn with_certificate(&self, fingerprint: &str) -> Option<&Account> {
        self.all().find(|account| account.certificates.iter().any(|own| own == fingerprint))
    }

    /// Gives the account that `who` acts as: its own, or `admin` for an admin key.
    pub fn of(&self, who: &Authority) -> Option<&Account> {
        match who.account() {
            Some(id) => self.get(id),
            None => self.named(&Nick::ADMIN).filter(|_| who.is_admin_key()),
        }
    }

    /// Starts an account that is not stored until it is given to [`Self::create`].
    pub(crate) fn blank(&mut self, nick: Nick, proof: Proof, now: Timestamp) -> Account {
        self.last_id.0 += 1;
        Account::new(self.last_id, nick, proof, now)
    }

    pub(crate) fn create(&mut self, tx: &mut Tx, by: Actor, account: Account) {
        let role = if account.admin { "admin" } else { account.role.as_str() };
        tx.audit(by, Action::AccountCreate, &account.nick, role);
        log_about(tx, &account, EventKind::Registered { role: account.role });
        self.put(tx, account);
    }

    pub(crate) fn put(&mut self, tx: &mut Tx, account: Account) {
        self.table.put(tx, account.id, Some(account.into()));
    }

    /// Does nothing if the account is gone.
    pub(crate) fn update(&mut self, tx: &mut Tx, id: AccountId, change: impl FnOnce(&mut Account)) {
        if let Some(mut account) = self.get(id).cloned() {
            change(&mut account);
            self.put(tx, account);
        }
    }

    /// Gives the account a new proof, which lifts a revocation.
    pub(crate) fn rotate(&mut self, tx: &mut Tx, by: Actor, mut account: Account, proof: Proof) {
        tx.audit(by, Action::AccountRotate, &account.nick, "");
        log_about(tx, &account, EventKind::Rotated);
        account.details.revoked = false;
        self.put(tx, Account { proof, certificates: Vec::new(), ..account });
    }

    pub(crate) fn revoke(&mut self, tx: &mut Tx, by: Actor, mut account: Account) {
        tx.audit(by, Action::AccountRevoke, &account.nick, "");
        log_about(tx, &account, EventKind::Revoked);
        account.details.revoked = true;
        self.put(tx, Account { proof: NO_PROOF, certificates: Vec::new(), ..account });
    }

    pub(crate) fn delete(&mut self, tx: &mut Tx, by: Actor, account: &Account) {
        tx.audit(by, Action::AccountDelete, &account.nick, "");
        log_about(tx, account, EventKind::Deleted);
        self.table.put(tx, account.id, None);
    }
}

fn log_about(tx: &mut Tx, account: &Account, kind: EventKind) {
    tx.log_event(Parties::of(account.id), None, account.nick.clone(), kind);
}
