//! Logging in with a password. Hashing is slow, so it happens outside, between two steps.

use std::net::IpAddr;

use wardroom_model::{Account, AccountId, Actor, Proof, SecretHash};
use wardroom_proto::audit::Action;
use wardroom_proto::{Nick, Timestamp};

use super::{State, Step};
use crate::identity::Counted;
use crate::policy::{Authority, Refusal};

/// What a password is to be checked against.
#[derive(Debug, Clone)]
pub struct Challenge {
    pub account: AccountId,
    pub proof: Proof,
}

impl Challenge {
    pub fn of(account: &Account) -> Self {
        Self { account: account.id, proof: account.proof.clone() }
    }

    /// Gives the account, unless its proof has changed while the password was being checked.
    pub fn account<'a>(&self, state: &'a State) -> Option<&'a Account> {
        state.accounts.get(self.account).filter(|account| account.proof == self.proof)
    }

    /// A generated passphrase cannot be guessed, so agents are never locked out.
    pub fn is_guessable(&self) -> bool {
        matches!(self.proof, Proof::Password(_))
    }
}

/// Counts a try over HTTP. A name that is no account's gets no challenge.
pub fn begin(
    step: &mut Step,
    ip: IpAddr,
    name: Option<Nick>,
) -> Result<Option<Challenge>, Refusal> {
    if !step.state.logins.count_try(Counted::WebTry, ip, step.tx.now().uptime) {
        return Err(Refusal::TooManyTries);
    }
    Ok(name.and_then(|name| step.accounts.named(&name)).map(Challenge::of))
}

/// Opens a login over HTTP, and gives the account's name and when the login ends.
pub fn finish(
    step: &mut Step,
    ip: IpAddr,
    challenge: Option<Challenge>,
    is_correct: bool,
    token: SecretHash,
) -> Result<(Nick, Timestamp), Refusal> {
    let account = challenge.as_ref().filter(|_| is_correct).and_then(|it| it.account(step));
    let Some(Account { id, nick, .. }) = account.cloned() else {
        audit_failure(step, challenge.as_ref(), "HTTP", ip);
        return Err(Refusal::WrongPassword);
    };
    audit_success(step, &nick, "HTTP", ip);
    Ok((nick, step.state.logins.open(step.tx, token, id)))
}

pub fn log_out(step: &mut Step, who: &Authority, token: SecretHash) -> Result<(), Refusal> {
    let name = step.logins.holder(&token, step.now().wall).and(who.account_name());
    let name = name.ok_or(Refusal::invalid("only a token from /login can log out"))?;
    step.tx.audit(who.actor(), Action::Logout, name, "");
    step.state.logins.close(step.tx, token);
    Ok(())
}

/// Counts a guess on IRC before it is checked, or many could be made at once. Tells whether the
/// address may still guess.
pub fn count_guess(step: &mut Step, ip: IpAddr) -> bool {
    step.state.logins.count_try(Counted::Guess, ip, step.tx.now().uptime)
}

/// A guess that was right does not count.
pub fn refund_guess(step: &mut Step, ip: IpAddr) {
    step.state.logins.refund_guess(ip);
}

pub fn audit_success(step: &mut Step, name: &Nick, door: &str, ip: IpAddr) {
    step.tx.audit(Actor::account(name), Action::Login, name, format!("{door} from {ip}"));
}

pub fn audit_failure(step: &mut Step, challenge: Option<&Challenge>, door: &str, ip: IpAddr) {
    let account = challenge.and_then(|challenge| step.state.accounts.get(challenge.account));
    step.state.logins.audit_failure(step.tx, account, door, ip);
}
