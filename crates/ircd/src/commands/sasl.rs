//! SASL PLAIN, and EXTERNAL by a client certificate's fingerprint.

use base64::prelude::{BASE64_STANDARD, Engine};
use wardroom_engine::identity::ConnId;
use wardroom_engine::ops::logins::{self, Challenge};
use wardroom_engine::ops::presence;
use wardroom_model::Account;
use wardroom_proto::irc::{Line, LineBuilder};
use wardroom_proto::{Nick, Secret};

use super::CommandResult;
use super::session::followers;
use crate::caps::Cap;
use crate::context::Context;
use crate::logins::LoginMethod;
use crate::numeric::{CommandError, Numeric};
use crate::outputs::Fallback;

const CHUNK_BYTES: usize = 400;
const MAX_RESPONSE_BYTES: usize = 20 * CHUNK_BYTES;
const MAX_ATTEMPTS: u8 = 3;

#[derive(Clone, Copy)]
enum Mechanism {
    Plain,
    External,
}

/// A connection that has yet to log in.
pub(crate) struct Sasl {
    certificate: Option<Box<str>>,
    /// The string is the response so far.
    exchange: Option<(Mechanism, String)>,
    failed_attempts: u8,
}

impl Sasl {
    pub(crate) fn new(certificate: Option<Box<str>>) -> Self {
        Self { certificate, exchange: None, failed_attempts: 0 }
    }
}

pub(super) fn authenticate(cx: &mut Context, conn: ConnId, line: &Line) -> CommandResult {
    let chunk = line.params[0];
    if !cx.irc.caps_of(conn).has(Cap::Sasl) {
        return Err(CommandError::new(Numeric::SaslFail, "Request the sasl capability first"));
    }
    let Some(sasl) = &mut cx.irc.conns[conn].sasl else {
        return Err(CommandError::new(Numeric::SaslAlready, "Reconnect to log in again"));
    };
    let exchange = sasl.exchange.take();
    if chunk == "*" {
        return Err(CommandError::new(Numeric::SaslAborted, "SASL aborted"));
    }
    if chunk.len() > CHUNK_BYTES {
        return Err(CommandError::new(Numeric::SaslTooLong, "SASL message too long"));
    }
    if exchange.as_ref().is_some_and(|(_, so_far)| so_far.len() >= MAX_RESPONSE_BYTES) {
        return Err(CommandError::new(Numeric::SaslFail, "SASL response too long"));
    }
    let Some((mechanism, mut response)) = exchange else {
        let mechanism = match &*chunk.to_ascii_uppercase() {
            "PLAIN" => Mechanism::Plain,
            "EXTERNAL" => Mechanism::External,
            _ => {
                let text = "are the available mechanisms";
                cx.reply(conn, Numeric::SaslMechs, &["PLAIN,EXTERNAL"], text);
                return Err(CommandError::new(Numeric::SaslFail, "Unknown SASL mechanism"));
            }
        };
        sasl.exchange = Some((mechanism, String::new()));
        cx.send(conn, LineBuilder::new("", "AUTHENTICATE").param("+").end());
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
            cx.check_password(conn, LoginMethod::Sasl, name, Secret::new(*password));
        }
        (Mechanism::External, Some([act_as])) => by_certificate(cx, conn, act_as),
        _ => cx.reject_sasl(conn, "That is not a response for this mechanism and account"),
    }
    Ok(())
}

fn is_oneself(act_as: &str, name: &str) -> bool {
    act_as.is_empty() || act_as.eq_ignore_ascii_case(name)
}

fn by_certificate(cx: &mut Context, conn: ConnId, act_as: &str) {
    let Some(shown) = cx.irc.conns[conn].sasl.as_ref().and_then(|sasl| sasl.certificate.clone())
    else {
        return cx.reject_sasl(conn, "EXTERNAL needs TLS and a client certificate");
    };
    let owner = cx.engine.accounts.with_certificate(&shown);
    match owner.filter(|account| is_oneself(act_as, account.nick.as_str())).cloned() {
        Some(account) => cx.log_in(conn, &account, LoginMethod::Sasl),
        None => cx.reject_sasl(conn, &format!("No account has the certificate {shown}")),
    }
}

impl Context<'_> {
    pub(crate) fn log_in(&mut self, conn: ConnId, account: &Account, method: LoginMethod) {
        self.irc.conns[conn].sasl = None;
        let ip = self.irc.conns[conn].ip;
        logins::audit_success(&mut self.step(), &account.nick, "IRC", ip);
        if let Ok(registration) = self.registration(conn) {
            registration.login = Some(Challenge::of(account));
            self.confirm_login(conn, &account.nick, method);
            return self.register_if_ready(conn);
        }
        let Some(user) = self.irc.user_of(conn) else { return };
        // A guest has only this connection, so ending it takes the login back.
        _ = self.run_step(Some(Fallback::Disconnect(conn)), |cx| {
            cx.confirm_login(conn, &account.nick, method);
            presence::adopt_guest(&mut cx.step(), user, account.into());
            let line = LineBuilder::new(&cx.engine.presence[user].source(), "ACCOUNT");
            let audience = followers(cx, user).having(Cap::AccountNotify);
            cx.show_from(user, audience, None, line.param(&account.nick).end());
        });
    }

    fn confirm_login(&mut self, conn: ConnId, name: &Nick, method: LoginMethod) {
        let text = format!("You are now logged in as {name}");
        self.reply(conn, Numeric::LoggedIn, &[&format!("{name}!*@*"), name.as_str()], &text);
        if method == LoginMethod::Sasl {
            self.reply(conn, Numeric::SaslSuccess, &[], "SASL authentication successful");
        }
    }

    pub(crate) fn reject_sasl(&mut self, conn: ConnId, why: &str) {
        self.reply(conn, Numeric::SaslFail, &[], why);
        let Some(sasl) = &mut self.irc.conns[conn].sasl else { return };
        sasl.failed_attempts += 1;
        if sasl.failed_attempts >= MAX_ATTEMPTS {
            self.disconnect(conn, "Too many failed logins");
        }
    }
}
