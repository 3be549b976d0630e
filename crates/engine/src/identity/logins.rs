//! The tokens that passwords were exchanged for, and the limits on guessing a password.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use wardroom_model::{Account, AccountId, Actor, Affected, Change, Credential, Login, SecretHash};
use wardroom_proto::Timestamp;
use wardroom_proto::audit::Action;

use crate::policy::rates::{Rate, Throttle};
use crate::tx::{Journal, PlainRow, PlainTable, Table, Tx};

const LOGIN_LASTS: Duration = Duration::from_secs(24 * 3600);
/// Past this, an account's oldest login ends.
const MAX_LOGINS_EACH: usize = 32;
const TEN_A_MINUTE: Rate = Rate { cost: Duration::from_secs(6), burst: 10 };

/// What an address may do only ten times a minute.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Counted {
    /// A wrong password on IRC.
    Guess,
    /// Any try over HTTP.
    WebTry,
    /// An entry in the audit trail about a failure, since anyone can cause one.
    Report,
}

impl PlainRow for Login {
    type Key = SecretHash;

    fn change(token: &SecretHash, new: Option<&Self>) -> Option<Change> {
        Some(Change::SetLogin(*token, new.copied()))
    }

    fn affects(&self) -> Option<Affected> {
        Some(Affected::Holder(Credential::Account(self.account)))
    }
}

pub struct Logins {
    table: PlainTable<Login>,
    tries: Throttle<(Counted, IpAddr)>,
}

/// One IPv6 host has a whole /64.
fn network(ip: IpAddr) -> IpAddr {
    match ip {
        IpAddr::V4(_) => ip,
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
    }
}

impl Logins {
    pub(crate) fn load(stored: Vec<(SecretHash, Login)>) -> Self {
        Self { table: Table::load(BTreeMap::new(), stored), tries: Throttle::default() }
    }

    pub(crate) fn journal(&mut self) -> &mut dyn Journal {
        &mut self.table
    }

    pub fn all(&self) -> impl Iterator<Item = (SecretHash, Login)> {
        self.table.iter().map(|(token, login)| (*token, *login))
    }

    pub(crate) fn holder(&self, token: &SecretHash, now: Timestamp) -> Option<AccountId> {
        self.table.get(token).filter(|login| now < login.expires_at).map(|login| login.account)
    }

    /// Gives the time at which the new login ends.
    pub(crate) fn open(&mut self, tx: &mut Tx, token: SecretHash, account: AccountId) -> Timestamp {
        let mut own: Vec<_> = self.all().filter(|(_, login)| login.account == account).collect();
        own.sort_by_key(|(_, login)| login.expires_at);
        for (oldest, _) in own.into_iter().rev().skip(MAX_LOGINS_EACH - 1) {
            self.close(tx, oldest);
        }
        let expires_at = tx.now().wall + LOGIN_LASTS;
        self.table.put(tx, token, Some(Login { account, expires_at }));
        expires_at
    }

    pub(crate) fn close(&mut self, tx: &mut Tx, token: SecretHash) {
        self.table.put(tx, token, None);
    }

    pub(crate) fn close_where(&mut self, tx: &mut Tx, has_ended: impl Fn(&Login) -> bool) {
        for (token, _) in self.all().filter(|(_, login)| has_ended(login)).collect::<Vec<_>>() {
            self.close(tx, token);
        }
    }

    /// Counts a try, and tells whether the address is still within its limit.
    pub(crate) fn count_try(&mut self, what: Counted, ip: IpAddr, now: Duration) -> bool {
        self.tries.spend((what, network(ip)), TEN_A_MINUTE, now)
    }

    pub(crate) fn refund_guess(&mut self, ip: IpAddr) {
        self.tries.refund(&(Counted::Guess, network(ip)), TEN_A_MINUTE);
    }

    pub(crate) fn forget_idle(&mut self, now: Duration) {
        self.tries.forget_idle(now);
    }

    /// A name that is no account's is left out, since it may be a password in the wrong field.
    pub(crate) fn audit_failure(
        &mut self,
        tx: &mut Tx,
        account: Option<&Account>,
        door: &str,
        ip: IpAddr,
    ) {
        if self.count_try(Counted::Report, ip, tx.now().uptime) {
            let name = account.map_or("*", |account| account.nick.as_str());
            tx.audit(Actor::guest("*"), Action::LoginFailed, name, format!("{door} from {ip}"));
        }
    }
}
