//! SASL PLAIN.

use base64::prelude::{BASE64_STANDARD, Engine};
use wardroom_proto::irc::{Line, LineBuilder};
use wardroom_proto::{Nick, Secret};
use wardroom_store::{AccountId, Proof};

use super::Outcome;
use crate::core::caps::Cap;
use crate::core::numeric::{Failure, Numeric};
use crate::core::{ConnId, Core, Job};

const CHUNK_BYTES: usize = 400;
const MAX_RESPONSE_BYTES: usize = 20 * CHUNK_BYTES;
const MAX_ATTEMPTS: u8 = 3;

pub(super) fn authenticate(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    let chunk = line.params[0];
    if !core.caps_of(conn).has(Cap::Sasl) {
        return Err(Failure::new(Numeric::SaslFail, "Request the sasl capability first"));
    }
    let Some(login) = core.login(conn).ok().filter(|login| login.account.is_none()) else {
        return Err(Failure::new(Numeric::SaslAlready, "Reconnect to log in again"));
    };
    let response = login.sasl_response.take();
    if chunk == "*" {
        return Err(Failure::new(Numeric::SaslAborted, "SASL aborted"));
    }
    let Some(mut response) = response else {
        if !chunk.eq_ignore_ascii_case("PLAIN") {
            core.reply(conn, Numeric::SaslMechs, &["PLAIN"], "are the available mechanisms");
            return Err(Failure::new(Numeric::SaslFail, "Unknown SASL mechanism"));
        }
        login.sasl_response = Some(String::new());
        core.send(conn, LineBuilder::new("", "AUTHENTICATE").param("+").end());
        return Ok(());
    };
    if chunk.len() > CHUNK_BYTES || response.len() + chunk.len() > MAX_RESPONSE_BYTES {
        return Err(Failure::new(Numeric::SaslTooLong, "SASL message too long"));
    }
    if chunk != "+" {
        response.push_str(chunk);
    }
    if chunk.len() == CHUNK_BYTES {
        login.sasl_response = Some(response);
        return Ok(());
    }

    let job = parse_plain(&response).and_then(|(name, password)| {
        let account = core.state.account_named(&name)?;
        Some(Job::CheckPassword { account: account.id, proof: account.proof.clone(), password })
    });
    match job {
        Some(job) => core.start_job(conn, job),
        None => core.reject_sasl(conn),
    }
    Ok(())
}

fn parse_plain(response: &str) -> Option<(Nick, Secret)> {
    let decoded = String::from_utf8(BASE64_STANDARD.decode(response).ok()?).ok()?;
    let mut fields = decoded.splitn(3, '\0');
    let (act_as, name, password) = (fields.next()?, fields.next()?, fields.next()?);
    let acts_as_itself = act_as.is_empty() || act_as.eq_ignore_ascii_case(name);
    acts_as_itself.then_some((name.parse().ok()?, Secret::new(password)))
}

impl Core {
    pub(in crate::core) fn finish_sasl(
        &mut self,
        conn: ConnId,
        id: AccountId,
        proof: &Proof,
        correct: bool,
    ) {
        // The account may have changed while its password was being checked.
        let account = self.state.accounts.get(&id).filter(|now| correct && now.proof == *proof);
        let Some(name) = account.map(|account| account.nick.clone()) else {
            return self.reject_sasl(conn);
        };
        let Ok(login) = self.login(conn) else { return };
        login.account = Some((id, proof.clone()));
        let (mask, text) = (format!("{name}!*@*"), format!("You are now logged in as {name}"));
        self.reply(conn, Numeric::LoggedIn, &[&mask, name.as_str()], &text);
        self.reply(conn, Numeric::SaslSuccess, &[], "SASL authentication successful");
    }

    fn reject_sasl(&mut self, conn: ConnId) {
        self.reply(conn, Numeric::SaslFail, &[], "Wrong account name or password");
        let Ok(login) = self.login(conn) else { return };
        login.failed_attempts += 1;
        if login.failed_attempts >= MAX_ATTEMPTS {
            self.disconnect(conn, "Too many failed logins");
        }
    }
}
