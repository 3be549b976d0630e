//! From a new connection to a user: PASS, NICK, USER and the welcome.

use compact_str::{CompactString, format_compact};
use subtle::ConstantTimeEq;
use wardroom_proto::irc::{Line, LineBuilder};
use wardroom_proto::{ChannelName, Nick};
use wardroom_store::{AccountId, Proof};

use super::channel::MAX_TOPIC_BYTES;
use super::message::MAX_TARGETS;
use super::{Outcome, need_more_params};
use crate::core::connection::Phase;
use crate::core::ledger::Fallback;
use crate::core::membership::MAX_CHANNELS_EACH;
use crate::core::numeric::{Failure, Numeric};
use crate::core::presence::cloak;
use crate::core::state::UserId;
use crate::core::{ConnId, Core, Refusal};

const VERSION: &str = concat!("wardroom-", env!("CARGO_PKG_VERSION"));
const MAX_USERNAME_BYTES: usize = 16;
const HOW_TO_LOG_IN: &str = "You must log in: set your client to SASL PLAIN, \
    with your account name as the user and its password or passphrase";

/// What a connection has said before it is registered.
#[derive(Default)]
pub(in crate::core) struct Login {
    pub(in crate::core) nick: Option<Nick>,
    username: Option<CompactString>,
    knows_server_password: bool,
    pub(super) negotiating: bool,
    pub(super) sasl_response: Option<String>,
    pub(super) failed_attempts: u8,
    /// With the proof that was checked, so that a rotation also ends a login in progress.
    pub(super) account: Option<(AccountId, Proof)>,
}

pub(super) fn pass(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    let (given, expected) = (line.params[0].as_bytes(), core.settings.password.as_ref());
    let correct = expected.is_some_and(|expected| expected.expose().as_bytes().ct_eq(given).into());
    core.login(conn)?.knows_server_password = correct;
    Ok(())
}

pub(super) fn nick(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    let nick = parse_new_nick(line)?;
    // Whether an account's nick is this connection's to use is known only after SASL.
    let belongs_to_account = core.state.account_named(&nick).is_some();
    if core.settings.open && !belongs_to_account && core.state.nick_is_taken(&nick) {
        return Err(Refusal::NickTaken(nick).into());
    }
    core.login(conn)?.nick = Some(nick);
    Ok(())
}

pub(super) fn parse_new_nick(line: &Line) -> Result<Nick, Failure> {
    let text = line.param(0).filter(|text| !text.is_empty());
    let text = text.ok_or_else(|| Failure::new(Numeric::NoNicknameGiven, "No nickname given"))?;
    text.parse()
        .map_err(|error| Failure::about(Numeric::ErroneusNickname, text, format!("{error}")))
}

pub(super) fn user(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    let login = core.login(conn)?;
    if line.params[3].is_empty() {
        return Err(need_more_params("USER"));
    }
    let safe = |c: char| if c.is_ascii_graphic() && !"!@*?".contains(c) { c } else { '_' };
    login.username = Some(line.params[0].chars().take(MAX_USERNAME_BYTES).map(safe).collect());
    Ok(())
}

impl Core {
    pub(super) fn login(&mut self, conn: ConnId) -> Result<&mut Login, Failure> {
        match self.state.conns.get_mut(conn).map(|conn| &mut conn.phase) {
            Some(Phase::Registering(login)) => Ok(login),
            _ => Err(Failure::new(Numeric::AlreadyRegistered, "You are already registered")),
        }
    }

    pub(super) fn register_if_ready(&mut self, conn: ConnId) {
        let Some(connection) = self.state.conns.get(conn) else { return };
        let Phase::Registering(login) = &connection.phase else { return };
        let (Some(wanted), Some(username), false) =
            (&login.nick, &login.username, login.negotiating)
        else {
            return;
        };
        if self.settings.password.is_some() && !login.knows_server_password {
            self.reply(conn, Numeric::PasswdMismatch, &[], "Wrong server password");
            return self.disconnect(conn, "This server needs its password, sent with PASS");
        }
        let account = login.account.as_ref().and_then(|(id, proof)| {
            self.state.accounts.get(id).filter(|account| account.proof == *proof)
        });
        let (nick, address) = match account {
            Some(account) if self.settings.open && !self.state.nick_is_taken(wanted) => {
                (wanted.clone(), cloak(account.role))
            }
            Some(account) => (account.nick.clone(), cloak(account.role)),
            None if !self.settings.open => {
                self.report(
                    conn,
                    "*",
                    &Failure::standard("*", "ACCOUNT_REQUIRED", &[], HOW_TO_LOG_IN),
                );
                return self.disconnect(conn, HOW_TO_LOG_IN);
            }
            None if self.state.nick_is_taken(wanted) => {
                let refusal = Refusal::NickTaken(wanted.clone());
                _ = self.login(conn).map(|login| login.nick = None);
                return self.refuse(conn, "NICK", &refusal);
            }
            None => (wanted.clone(), format_compact!("~{username}@{}", connection.ip)),
        };
        let account = account.map(|account| account.id);
        self.step(Some(Fallback::Disconnect(conn)), |core| {
            let existing = core.state.user_named(&nick);
            let user = existing.unwrap_or_else(|| core.add_user(nick, address, account));
            core.attach(conn, user);
            if existing.is_none() && !core.settings.open {
                core.join_own_channels(user);
            }
        });
    }

    /// Makes `conn` one of the user's connections, and shows it where the user already is.
    fn attach(&mut self, conn: ConnId, user: UserId) {
        self.state.conns[conn].phase = Phase::Registered(user);
        self.state.users[user].conns.push(conn);
        self.state.forget_audiences(user);
        self.welcome(conn);
        for channel in self.state.users[user].channels.clone() {
            self.send(conn, self.channel_line(user, "JOIN", channel).end());
            self.describe_channel(conn, channel);
        }
    }

    fn welcome(&mut self, conn: ConnId) {
        let (server, network) = (&self.settings.server_name, &self.settings.network_name);
        let supported = [
            "CASEMAPPING=ascii".into(),
            format!("CHANLIMIT=#:{MAX_CHANNELS_EACH}"),
            "CHANMODES=,,,nt".into(),
            format!("CHANNELLEN={}", ChannelName::MAX_BYTES),
            "CHANTYPES=#".into(),
            format!("NETWORK={network}"),
            format!("NICKLEN={}", Nick::MAX_BYTES),
            "PREFIX=(ov)@+".into(),
            format!("TARGMAX=PRIVMSG:{MAX_TARGETS},NOTICE:{MAX_TARGETS},TAGMSG:{MAX_TARGETS}"),
            format!("TOPICLEN={MAX_TOPIC_BYTES}"),
        ];
        let start = |numeric| self.numeric(conn, numeric);
        let lines = [
            start(Numeric::Welcome).text(format!("Welcome to {network}, {}", self.nick_of(conn))),
            start(Numeric::YourHost).text(format!("Your host is {server}, running {VERSION}")),
            start(Numeric::Created).text(format!("This server started at {:.0}", self.started)),
            start(Numeric::MyInfo).param(server).param(VERSION).param("i").param("notv").end(),
            supported
                .iter()
                .fold(start(Numeric::ISupport), LineBuilder::param)
                .text("are supported by this server"),
            start(Numeric::NoMotd).text("There is no message of the day"),
        ];
        for line in lines {
            self.send(conn, line);
        }
    }
}
