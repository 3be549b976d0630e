//! Checking a password, for whichever command gave it, with a limit on guessing.

use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use wardroom_proto::Secret;
use wardroom_proto::audit::Action;
use wardroom_store::{AccountId, Proof};

use super::audit::Actor;
use super::limits::{Rate, Throttle};
use super::numeric::Numeric;
use super::{ConnId, Core, Job};

const TEN_A_MINUTE: Rate = Rate { cost: Duration::from_secs(6), burst: 10 };

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Counted {
    /// A wrong password on IRC.
    Guess,
    /// Any try over HTTP.
    WebTry,
    /// An entry in the audit trail about a failure, since anyone can cause one.
    Report,
}

#[derive(Default)]
pub(super) struct LoginLimits(Throttle<(Counted, IpAddr)>);

/// One IPv6 host has a whole /64.
fn network(ip: IpAddr) -> IpAddr {
    match ip {
        IpAddr::V4(_) => ip,
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
    }
}

impl LoginLimits {
    pub(super) fn spend(&mut self, what: Counted, ip: IpAddr, now: Duration) -> bool {
        self.0.spend((what, network(ip)), TEN_A_MINUTE, now)
    }

    pub(super) fn forget_idle(&mut self, now: Duration) {
        self.0.forget_idle(now);
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Door {
    Sasl,
    /// `PASS account:password`.
    Pass,
    Oper,
}

/// A password that is being checked against an account's proof.
#[derive(Debug, Clone)]
pub(crate) struct Attempt {
    door: Door,
    account: AccountId,
    pub(crate) proof: Proof,
}

const WRONG: &str = "Wrong account name or password";

impl Core {
    pub(super) fn check_password(
        &mut self,
        conn: ConnId,
        door: Door,
        name: &str,
        password: Secret,
    ) {
        let ip = self.state.conns[conn].ip;
        let account = name.parse().ok().and_then(|name| self.state.account_named(&name));
        let Some(account) = account.filter(|account| door != Door::Oper || account.admin) else {
            self.audit_failed_login(None, "IRC", ip);
            return self.turn_away(conn, door, WRONG);
        };
        let attempt = Attempt { door, account: account.id, proof: account.proof.clone() };
        // A generated passphrase cannot be guessed, so agents are never locked out. A guess is
        // counted before it is checked, or many could be made at once.
        let is_guessable = matches!(attempt.proof, Proof::Password(_));
        if is_guessable && !self.login_limits.spend(Counted::Guess, ip, self.now.uptime) {
            return self.turn_away(
                conn,
                door,
                "Too many wrong passwords from your address; wait a minute",
            );
        }
        self.start_job(conn, Job::CheckPassword(attempt, password));
    }

    pub(super) fn finish_password_check(&mut self, conn: ConnId, attempt: Attempt, correct: bool) {
        // The account may have changed while its password was being checked.
        let (account, ip) = (self.state.accounts.get(&attempt.account), self.state.conns[conn].ip);
        if !correct || account.is_none_or(|account| account.proof != attempt.proof) {
            self.audit_failed_login(Some(attempt.account), "IRC", ip);
            return self.turn_away(conn, attempt.door, WRONG);
        }
        if matches!(attempt.proof, Proof::Password(_)) {
            self.login_limits.0.refund(&(Counted::Guess, network(ip)), TEN_A_MINUTE);
        }
        match attempt.door {
            Door::Oper => {
                self.audit_login(attempt.account, "OPER", ip);
                self.finish_oper(conn);
            }
            door => self.log_in(conn, attempt.account, door),
        }
    }

    pub(super) fn audit_login(&mut self, id: AccountId, door: &str, ip: IpAddr) {
        let name = self.state.accounts[&id].nick.clone();
        self.audit(Actor::account(&name), Action::Login, name, format!("{door} from {ip}"));
    }

    /// A name that is no account's is left out, since it may be a password in the wrong field.
    pub(super) fn audit_failed_login(&mut self, id: Option<AccountId>, door: &str, ip: IpAddr) {
        if self.login_limits.spend(Counted::Report, ip, self.now.uptime) {
            let account = id.and_then(|id| self.state.accounts.get(&id));
            let name = account.map_or("*".into(), |account| account.nick.to_string());
            self.audit(Actor::guest("*"), Action::LoginFailed, name, format!("{door} from {ip}"));
        }
    }

    fn turn_away(&mut self, conn: ConnId, door: Door, why: &str) {
        match door {
            Door::Sasl => self.reject_sasl(conn, why),
            Door::Oper => self.reply(conn, Numeric::PasswdMismatch, &[], why),
            Door::Pass => {
                self.reply(conn, Numeric::PasswdMismatch, &[], why);
                self.disconnect(conn, why);
            }
        }
    }
}
