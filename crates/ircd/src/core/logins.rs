//! Checking a password, for whichever command gave it, with a limit on guessing.

use std::time::Duration;

use wardroom_proto::Secret;
use wardroom_store::{AccountId, Proof};

use super::numeric::Numeric;
use super::{ConnId, Core, Job};

/// An address may get this many passwords wrong at once, and then one more each interval.
pub(super) const GUESS_BURST: u32 = 10;
pub(super) const GUESS_INTERVAL: Duration = Duration::from_secs(6);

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
        let account = name.parse().ok().and_then(|name| self.state.account_named(&name));
        let Some(account) = account.filter(|account| door != Door::Oper || account.admin) else {
            return self.turn_away(conn, door, WRONG);
        };
        let attempt = Attempt { door, account: account.id, proof: account.proof.clone() };
        // A generated passphrase cannot be guessed, so agents are never locked out. A guess is
        // counted before it is checked, or many could be made at once.
        let is_guessable = matches!(attempt.proof, Proof::Password(_));
        if is_guessable && !self.guesses.spend(self.state.conns[conn].ip, self.now.uptime) {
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
        let account = self.state.accounts.get(&attempt.account);
        if !correct || account.is_none_or(|account| account.proof != attempt.proof) {
            return self.turn_away(conn, attempt.door, WRONG);
        }
        if matches!(attempt.proof, Proof::Password(_)) {
            self.guesses.refund(&self.state.conns[conn].ip);
        }
        match attempt.door {
            Door::Oper => self.finish_oper(conn),
            door => self.log_in(conn, attempt.account, door),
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
