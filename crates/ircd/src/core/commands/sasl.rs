//! SASL PLAIN, and EXTERNAL by a client certificate's fingerprint.

use base64::prelude::{BASE64_STANDARD, Engine};
use wardroom_proto::Secret;
use wardroom_proto::irc::{Line, LineBuilder};
use wardroom_store::AccountId;

use super::Outcome;
use super::session::followers;
use crate::core::caps::Cap;
use crate::core::ledger::Fallback;
use crate::core::logins::Door;
use crate::core::numeric::{Failure, Numeric};
use crate::core::{ConnId, Core};

const CHUNK_BYTES: usize = 400;
const MAX_RESPONSE_BYTES: usize = 20 * CHUNK_BYTES;
const MAX_ATTEMPTS: u8 = 3;

#[derive(Clone, Copy)]
enum Mechanism {
    Plain,
    External,
}

/// A connection that has yet to log in.
pub(in crate::core) struct Sasl {
    certificate: Option<Box<str>>,
    /// With the response so far.
    exchange: Option<(Mechanism, String)>,
    failed_attempts: u8,
}

impl Sasl {
    pub(in crate::core) fn new(certificate: Option<Box<str>>) -> Self {
        Self { certificate, exchange: None, failed_attempts: 0 }
    }
}

pub(super) fn authenticate(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    let chunk = line.params[0];
    if !core.caps_of(conn).has(Cap::Sasl) {
        return Err(Failure::new(Numeric::SaslFail, "Request the sasl capability first"));
    }
    let Some(sasl) = &mut core.state.conns[conn].sasl else {
        return Err(Failure::new(Numeric::SaslAlready, "Reconnect to log in again"));
    };
    let exchange = sasl.exchange.take();
    if chunk == "*" {
        return Err(Failure::new(Numeric::SaslAborted, "SASL aborted"));
    }
    if chunk.len() > CHUNK_BYTES {
        return Err(Failure::new(Numeric::SaslTooLong, "SASL message too long"));
    }
    if exchange.as_ref().is_some_and(|(_, so_far)| so_far.len() >= MAX_RESPONSE_BYTES) {
        return Err(Failure::new(Numeric::SaslFail, "SASL response too long"));
    }
    let Some((mechanism, mut response)) = exchange else {
        let mechanism = match &*chunk.to_ascii_uppercase() {
            "PLAIN" => Mechanism::Plain,
            "EXTERNAL" => Mechanism::External,
            _ => {
                core.reply(
                    conn,
                    Numeric::SaslMechs,
                    &["PLAIN,EXTERNAL"],
                    "are the available mechanisms",
                );
                return Err(Failure::new(Numeric::SaslFail, "Unknown SASL mechanism"));
            }
        };
        sasl.exchange = Some((mechanism, String::new()));
        core.send(conn, LineBuilder::new("", "AUTHENTICATE").param("+").end());
        return Ok(());
    };
    if chunk != "+" {
        response.push_str(chunk);
    }
    if chunk.len() == CHUNK_BYTES {
        sasl.exchange = Some((mechanism, response));
        return Ok(());
    }

    let response =
        BASE64_STANDARD.decode(response).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    let fields: Option<Vec<_>> =
        response.as_ref().map(|response| response.splitn(3, '\0').collect());
    match (mechanism, fields.as_deref()) {
        (Mechanism::Plain, Some([act_as, name, password])) if is_oneself(act_as, name) => {
            core.check_password(conn, Door::Sasl, name, Secret::new(*password));
        }
        (Mechanism::External, Some([act_as])) => by_certificate(core, conn, act_as),
        _ => core.reject_sasl(conn, "That is not a response for this mechanism and account"),
    }
    Ok(())
}

fn is_oneself(act_as: &str, name: &str) -> bool {
    act_as.is_empty() || act_as.eq_ignore_ascii_case(name)
}

fn by_certificate(core: &mut Core, conn: ConnId, act_as: &str) {
    let Some(shown) =
        core.state.conns[conn].sasl.as_ref().and_then(|sasl| sasl.certificate.clone())
    else {
        return core.reject_sasl(conn, "EXTERNAL needs TLS and a client certificate");
    };
    let owner = core
        .state
        .accounts
        .values()
        .find(|account| account.certificates.iter().any(|own| **own == *shown));
    match owner.filter(|account| is_oneself(act_as, account.nick.as_str())) {
        Some(account) => core.log_in(conn, account.id, Door::Sasl),
        None => core.reject_sasl(conn, &format!("No account has the certificate {shown}")),
    }
}

impl Core {
    pub(in crate::core) fn log_in(&mut self, conn: ConnId, id: AccountId, door: Door) {
        let proof = self.state.accounts[&id].proof.clone();
        self.state.conns[conn].sasl = None;
        self.audit_login(id, "IRC", self.state.conns[conn].ip);
        if let Ok(login) = self.login(conn) {
            login.account = Some((id, proof));
            self.confirm_login(conn, id, door);
            return self.register_if_ready(conn);
        }
        let Some(user) = self.user_of(conn) else { return };
        // A guest has only this connection, so ending it takes the login back.
        self.step(Some(Fallback::Disconnect(conn)), |core| {
            core.confirm_login(conn, id, door);
            core.adopt_guest(user, id);
            let account = &core.state.accounts[&id].nick;
            let line = LineBuilder::new(&core.state.users[user].source(), "ACCOUNT").param(account);
            let audience = followers(core, user).having(Cap::AccountNotify);
            core.show_from(user, audience, None, line.end());
        });
    }

    fn confirm_login(&mut self, conn: ConnId, id: AccountId, door: Door) {
        let name = self.state.accounts[&id].nick.clone();
        let (mask, text) = (format!("{name}!*@*"), format!("You are now logged in as {name}"));
        self.reply(conn, Numeric::LoggedIn, &[&mask, name.as_str()], &text);
        if door == Door::Sasl {
            self.reply(conn, Numeric::SaslSuccess, &[], "SASL authentication successful");
        }
    }

    pub(in crate::core) fn reject_sasl(&mut self, conn: ConnId, why: &str) {
        self.reply(conn, Numeric::SaslFail, &[], why);
        let Some(sasl) = &mut self.state.conns[conn].sasl else { return };
        sasl.failed_attempts += 1;
        if sasl.failed_attempts >= MAX_ATTEMPTS {
            self.disconnect(conn, "Too many failed logins");
        }
    }
}
