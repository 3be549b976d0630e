//! From a new connection to a user: PASS, NICK, USER and the welcome.

use compact_str::{CompactString, format_compact};
use subtle::ConstantTimeEq;
use wardroom_proto::irc::Line;
use wardroom_proto::{Nick, Secret};
use wardroom_store::{AccountId, Proof};

use super::session::MAX_REALNAME_BYTES;
use super::{Client, Outcome, history, need_more_params};
use crate::core::caps::Cap;
use crate::core::connection::Phase;
use crate::core::ledger::Fallback;
use crate::core::logins::Door;
use crate::core::numeric::{Failure, Numeric};
use crate::core::presence::cloak;
use crate::core::state::UserId;
use crate::core::{ConnId, Core, Refusal};

const MAX_USERNAME_BYTES: usize = 16;
const HOW_TO_LOG_IN: &str = "You must log in: set your client to SASL PLAIN, \
    with your account name as the user and its password or passphrase, \
    or give account:password as the server password";

/// What a connection has said before it is registered.
#[derive(Default)]
pub(in crate::core) struct Login {
    pub(in crate::core) nick: Option<Nick>,
    username: Option<CompactString>,
    realname: CompactString,
    /// From PASS.
    password: Option<Secret>,
    pub(super) negotiating: bool,

    /// With the proof that was checked, so that a rotation also ends a login in progress.
    pub(super) account: Option<(AccountId, Proof)>,
}

pub(super) fn pass(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    core.login(conn)?.password = Some(Secret::new(line.params[0]));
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
    let text = text.ok_or_else(Failure::no_nick)?;
    text.parse()
        .map_err(|error| Failure::about(Numeric::ErroneusNickname, text, format!("{error}")))
}

pub(super) fn user(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    let login = core.login(conn)?;
    if line.params[3].is_empty() {
        return Err(need_more_params("USER"));
    }
    let safe = |c: char| if c.is_ascii_graphic() && !"!@*?".contains(c) { c } else { '_' };
    login.realname =
        line.params[3][..line.params[3].floor_char_boundary(MAX_REALNAME_BYTES)].into();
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
        let Some(connection) = self.state.conns.get(conn).filter(|c| !c.waits_for_job) else {
            return;
        };
        let Phase::Registering(login) = &connection.phase else { return };
        let (Some(wanted), Some(username), false) =
            (&login.nick, &login.username, login.negotiating)
        else {
            return;
        };
        let given = login.password.as_ref().map_or("", Secret::expose);
        if self.settings.password.is_none()
            && login.account.is_none()
            && let Some((name, password)) = given.split_once(':')
        {
            let (name, password) = (name.to_owned(), Secret::new(password));
            return self.check_password(conn, Door::Pass, &name, password);
        }
        if self
            .settings
            .password
            .as_ref()
            .is_some_and(|own| own.expose().as_bytes().ct_ne(given.as_bytes()).into())
        {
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
        let missed_since = account.map(|account| account.last_seen.unwrap_or(account.created_at));
        let (account, realname) = (account.map(|account| account.id), login.realname.clone());
        self.step(Some(Fallback::Disconnect(conn)), |core| {
            let existing = core.state.user_named(&nick);
            let user = existing.unwrap_or_else(|| core.add_user(nick, address, account, realname));
            core.attach(conn, user);
            if existing.is_none() && !core.settings.open {
                core.join_own_channels(user);
            }
            core.send_other_read_markers(conn, user);
            if let Some(since) = missed_since
                .filter(|_| !core.settings.open && !core.caps_of(conn).has(Cap::ChatHistory))
            {
                history::play_missed(core, Client { conn, user }, since);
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
            self.send(
                conn,
                self.join_line(user, channel, self.caps_of(conn).has(Cap::ExtendedJoin)),
            );
            self.describe_channel(conn, channel);
        }
    }
}
