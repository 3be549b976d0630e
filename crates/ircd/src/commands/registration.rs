//! From a new connection to a user: PASS, NICK, USER and the welcome.

use compact_str::{CompactString, format_compact};
use subtle::ConstantTimeEq;
use wardroom_engine::identity::{ConnId, cloak};
use wardroom_engine::ops::logins::Challenge;
use wardroom_engine::ops::{membership, presence};
use wardroom_engine::policy::{Authority, Refusal};
use wardroom_engine::presence::User;
use wardroom_proto::irc::Line;
use wardroom_proto::{Nick, Secret, Timestamp};

use super::session::MAX_REALNAME_BYTES;
use super::{Client, CommandResult, history, need_more_params, read_marker};
use crate::caps::Cap;
use crate::connection::Phase;
use crate::context::Context;
use crate::logins::LoginMethod;
use crate::numeric::{CommandError, Numeric};
use crate::outputs::Fallback;

const MAX_USERNAME_BYTES: usize = 16;
const HOW_TO_LOG_IN: &str = "You must log in: set your client to SASL PLAIN, \
    with your account name as the user and its password or passphrase, \
    or give account:password as the server password";

/// What a connection has said before it is registered.
#[derive(Default)]
pub(crate) struct Registration {
    pub(crate) nick: Option<Nick>,
    username: Option<CompactString>,
    realname: CompactString,
    /// PASS gave this.
    password: Option<Secret>,
    pub(super) negotiating: bool,
    /// It keeps the proof that was checked, so that a rotation also ends a login in progress.
    pub(super) login: Option<Challenge>,
}

pub(super) fn pass(cx: &mut Context, conn: ConnId, line: &Line) -> CommandResult {
    cx.registration(conn)?.password = Some(Secret::new(line.params[0]));
    Ok(())
}

pub(super) fn nick(cx: &mut Context, conn: ConnId, line: &Line) -> CommandResult {
    let nick = parse_new_nick(line)?;
    // Whether an account's nick is this connection's to use is known only after SASL.
    let belongs_to_account = cx.engine.accounts.named(&nick).is_some();
    if cx.irc.settings.open && !belongs_to_account && cx.engine.is_nick_taken(&nick) {
        return Err(Refusal::NickTaken(nick).into());
    }
    cx.registration(conn)?.nick = Some(nick);
    Ok(())
}

pub(super) fn parse_new_nick(line: &Line) -> Result<Nick, CommandError> {
    let text = line.param(0).filter(|text| !text.is_empty());
    let text = text.ok_or_else(CommandError::no_nick)?;
    text.parse()
        .map_err(|error| CommandError::about(Numeric::ErroneusNickname, text, format!("{error}")))
}

pub(super) fn user(cx: &mut Context, conn: ConnId, line: &Line) -> CommandResult {
    let registration = cx.registration(conn)?;
    if line.params[3].is_empty() {
        return Err(need_more_params("USER"));
    }
    let safe = |c: char| if c.is_ascii_graphic() && !"!@*?".contains(c) { c } else { '_' };
    registration.realname =
        line.params[3][..line.params[3].floor_char_boundary(MAX_REALNAME_BYTES)].into();
    registration.username =
        Some(line.params[0].chars().take(MAX_USERNAME_BYTES).map(safe).collect());
    Ok(())
}

impl Context<'_> {
    pub(super) fn registration(&mut self, conn: ConnId) -> Result<&mut Registration, CommandError> {
        match self.irc.conns.get_mut(conn).map(|conn| &mut conn.phase) {
            Some(Phase::Registering(registration)) => Ok(registration),
            _ => Err(CommandError::new(Numeric::AlreadyRegistered, "You are already registered")),
        }
    }

    pub(super) fn register_if_ready(&mut self, conn: ConnId) {
        let Some(connection) = self.irc.conns.get(conn).filter(|it| !it.waits_for_job) else {
            return;
        };
        let Phase::Registering(registration) = &connection.phase else { return };
        let Registration {
            nick: Some(wanted),
            username: Some(username),
            negotiating: false,
            login,
            password,
            realname,
        } = &**registration
        else {
            return;
        };
        let given = password.as_ref().map_or("", Secret::expose);
        match &self.irc.settings.password {
            None if login.is_none()
                && let Some((name, password)) = given.split_once(':') =>
            {
                let name = name.to_owned();
                let password = Secret::new(password);
                return self.check_password(conn, LoginMethod::Pass, &name, password);
            }
            Some(own) if own.expose().as_bytes().ct_ne(given.as_bytes()).into() => {
                self.reply(conn, Numeric::PasswdMismatch, &[], "Wrong server password");
                return self.disconnect(conn, "This server needs its password, sent with PASS");
            }
            _ => {}
        }
        let account = login.as_ref().and_then(|login| login.account(self.engine));
        let is_open = self.irc.settings.open;
        let is_taken = self.engine.is_nick_taken(wanted);
        let (nick, address) = match account {
            Some(account) if is_open && !is_taken => (wanted, cloak(account.role)),
            Some(account) => (&account.nick, cloak(account.role)),
            None if !is_open => {
                self.report(
                    conn,
                    "*",
                    &CommandError::standard("*", "ACCOUNT_REQUIRED", &[], HOW_TO_LOG_IN),
                );
                return self.disconnect(conn, HOW_TO_LOG_IN);
            }
            None if is_taken => {
                let refusal = Refusal::NickTaken(wanted.clone());
                _ = self.registration(conn).map(|registration| registration.nick = None);
                return self.refuse(conn, "NICK", &refusal);
            }
            None => (wanted, format_compact!("~{username}@{}", connection.ip)),
        };
        let authority = account.map_or(Authority::Guest, Authority::from);
        let mut user = User::new(nick.clone(), address, authority, self.irc.now.wall);
        user.profile.realname = realname.clone();
        let last_seen = account.map(|account| account.last_seen.unwrap_or(account.created_at));
        _ = self
            .run_step(Some(Fallback::Disconnect(conn)), |cx| cx.register(conn, user, last_seen));
    }

    /// If the nick is online already, the connection joins that user and is shown where it is.
    fn register(&mut self, conn: ConnId, new: User, last_seen: Option<Timestamp>) {
        let existing = self.engine.presence.named(&new.nick);
        let user = existing.unwrap_or_else(|| presence::arrive(&mut self.step(), new));
        self.irc.conns[conn].phase = Phase::Registered(user);
        presence::attach(&mut self.step(), user, conn);
        self.forget_audiences(user);
        self.welcome(conn);
        let caps = self.irc.caps_of(conn);
        for channel in self.engine.channels.joined_by(user).to_vec() {
            self.send(conn, self.join_line(user, channel, caps.has(Cap::ExtendedJoin)));
            self.describe_channel(conn, channel);
        }
        let is_open = self.irc.settings.open;
        if existing.is_none() && !is_open {
            membership::join_own_channels(&mut self.step(), user);
        }
        read_marker::send_other_markers(self, Client { conn, user });
        if let Some(since) = last_seen.filter(|_| !is_open && !caps.has(Cap::ChatHistory)) {
            history::play_missed(self, Client { conn, user }, since);
        }
    }
}
