//! Checking a password, for whichever command gave it.

use wardroom_engine::identity::ConnId;
use wardroom_engine::ops::logins::{self, Challenge};
use wardroom_proto::Secret;

use crate::context::Context;
use crate::irc::Job;
use crate::numeric::Numeric;

const WRONG: &str = "Wrong account name or password";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LoginMethod {
    Sasl,
    /// `PASS account:password`.
    Pass,
    Oper,
}

/// A password that is being checked against an account's proof.
#[derive(Debug, Clone)]
pub struct PasswordCheck {
    method: LoginMethod,
    pub challenge: Challenge,
}

impl Context<'_> {
    pub(crate) fn check_password(
        &mut self,
        conn: ConnId,
        method: LoginMethod,
        name: &str,
        password: Secret,
    ) {
        let ip = self.irc.conns[conn].ip;
        let account = name.parse().ok().and_then(|name| self.engine.accounts.named(&name));
        let account = account.filter(|account| method != LoginMethod::Oper || account.admin);
        let Some(challenge) = account.map(Challenge::of) else {
            logins::audit_failure(&mut self.step(), None, "IRC", ip);
            return self.turn_away(conn, method, WRONG);
        };
        if challenge.is_guessable() && !logins::count_guess(&mut self.step(), ip) {
            let why = "Too many wrong passwords from your address; wait a minute";
            return self.turn_away(conn, method, why);
        }
        self.irc.start_job(conn, Job::CheckPassword(PasswordCheck { method, challenge }, password));
    }

    pub(crate) fn finish_password_check(
        &mut self,
        conn: ConnId,
        check: PasswordCheck,
        is_correct: bool,
    ) {
        let PasswordCheck { method, challenge } = check;
        let ip = self.irc.conns[conn].ip;
        let Some(account) = challenge.account(self.engine).filter(|_| is_correct).cloned() else {
            logins::audit_failure(&mut self.step(), Some(&challenge), "IRC", ip);
            return self.turn_away(conn, method, WRONG);
        };
        if challenge.is_guessable() {
            logins::refund_guess(&mut self.step(), ip);
        }
        if method == LoginMethod::Oper {
            logins::audit_success(&mut self.step(), &account.nick, "OPER", ip);
            self.finish_oper(conn);
        } else {
            self.log_in(conn, &account, method);
        }
    }

    fn turn_away(&mut self, conn: ConnId, method: LoginMethod, why: &str) {
        match method {
            LoginMethod::Sasl => self.reject_sasl(conn, why),
            LoginMethod::Oper => self.reply(conn, Numeric::PasswdMismatch, &[], why),
            LoginMethod::Pass => {
                self.reply(conn, Numeric::PasswdMismatch, &[], why);
                self.disconnect(conn, why);
            }
        }
    }
}
