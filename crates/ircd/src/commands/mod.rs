//! The command table. Each family of commands has a module.

mod cap;
mod channel;
mod history;
mod message;
mod mode;
mod monitor;
mod multiline;
mod oper;
mod read_marker;
mod registration;
mod sasl;
mod server;
mod session;
mod who;

use wardroom_engine::identity::{ConnId, Speaker, UserId};
use wardroom_engine::policy::Refusal;
use wardroom_model::Entry;
use wardroom_proto::irc::{self, Line, LineTooLong, MAX_CLIENT_TAG_BYTES, MAX_LINE_BYTES};

pub use self::history::ReadPurpose;
pub use self::message::KeyedPost;
pub(super) use self::monitor::Monitors;
pub(super) use self::multiline::OpenBatch;
pub(super) use self::registration::Registration;
pub(super) use self::sasl::Sasl;
pub(super) use self::who::FormerNick;
use crate::context::Context;
use crate::numeric::{CommandError, Numeric};
use crate::outputs::Fallback;

type CommandResult = Result<(), CommandError>;

/// A registered connection.
#[derive(Clone, Copy)]
struct Client {
    conn: ConnId,
    user: UserId,
}

enum Handler {
    /// Concerns only the connection, and works before registration and while the store is down.
    Session(fn(&mut Context, ConnId, &Line) -> CommandResult),
    /// Needs registration, and reads or changes what is stored.
    Shared(fn(&mut Context, Client, &Line) -> CommandResult),
    /// Runs the first before registration, and the second after.
    Either(
        fn(&mut Context, ConnId, &Line) -> CommandResult,
        fn(&mut Context, Client, &Line) -> CommandResult,
    ),
}

use Handler::{Either, Session, Shared};

struct Command {
    verb: &'static str,
    min_params: usize,
    handler: Handler,
    /// HELP shows this.
    usage: &'static str,
}

const fn command(
    verb: &'static str,
    min_params: usize,
    handler: Handler,
    usage: &'static str,
) -> Command {
    Command { verb, min_params, handler, usage }
}

/// The commonest come first.
const COMMANDS: &[Command] = &[
    command("PRIVMSG", 0, Shared(message::privmsg), "TARGET :TEXT"),
    command("PING", 0, Session(session::ping), "TOKEN"),
    command("PONG", 0, Session(session::pong), "TOKEN"),
    command("NOTICE", 0, Shared(message::notice), "TARGET :TEXT"),
    command("TAGMSG", 0, Shared(message::tagmsg), "TARGET"),
    command("AUTHENTICATE", 1, Session(sasl::authenticate), "PLAIN|EXTERNAL"),
    command("AWAY", 0, Shared(session::away), "[:WHY]"),
    command("BATCH", 1, Shared(multiline::batch), "+ID draft/multiline TARGET | -ID"),
    command("CAP", 1, Session(cap::cap), "LS|LIST|REQ|END"),
    command("CHATHISTORY", 0, Shared(history::chathistory), "LATEST TARGET * LIMIT"),
    command("HELP", 0, Shared(server::help), "[COMMAND]"),
    command("HELPOP", 0, Shared(server::help), "[COMMAND]"),
    command("INFO", 0, Shared(server::info), ""),
    command("INVITE", 0, Shared(channel::invite), "[NICK #CHANNEL]"),
    command("ISON", 1, Shared(who::ison), "NICK..."),
    command("JOIN", 1, Shared(channel::join), "#CHANNEL[,...] [KEY[,...]]"),
    command("KICK", 2, Shared(channel::kick), "#CHANNEL NICK[,...] [:WHY]"),
    command("KILL", 2, Shared(oper::kill), "NICK :WHY"),
    command("LIST", 0, Shared(channel::list), "[MASK|!MASK|>USERS|<USERS][,...]"),
    command("LUSERS", 0, Shared(server::lusers), ""),
    command("MARKREAD", 0, Shared(read_marker::markread), "TARGET [timestamp=TIME]"),
    command("MODE", 1, Shared(mode::mode), "TARGET [MODES [ARGUMENT...]]"),
    command("MONITOR", 1, Shared(monitor::monitor), "+|- NICK[,...] | C | L | S"),
    command("MOTD", 0, Shared(server::motd), ""),
    command("NAMES", 0, Shared(channel::names), "#CHANNEL[,...]"),
    command("NICK", 0, Either(registration::nick, session::nick), "NICK"),
    command("OPER", 2, Shared(oper::oper), "ADMIN PASSWORD"),
    command("PART", 1, Shared(channel::part), "#CHANNEL[,...] [:WHY]"),
    command("PASS", 1, Session(registration::pass), "ACCOUNT:PASSWORD"),
    command("QUIT", 0, Session(session::quit), "[:WHY]"),
    command("REDACT", 2, Shared(history::redact), "TARGET MSGID [:WHY]"),
    command("SETNAME", 1, Shared(session::setname), ":REALNAME"),
    command("TIME", 0, Shared(server::time), ""),
    command("TOPIC", 1, Shared(channel::topic), "#CHANNEL [:TOPIC]"),
    command("USER", 4, Session(registration::user), "USERNAME 0 * :REALNAME"),
    command("USERHOST", 1, Shared(who::userhost), "NICK..."),
    command("VERSION", 0, Shared(server::version), ""),
    command("WALLOPS", 1, Shared(oper::wallops), ":TEXT"),
    command("WHO", 0, Shared(who::who), "#CHANNEL|MASK [o][%FIELDS[,TOKEN]]"),
    command("WHOIS", 0, Shared(who::whois), "NICK"),
    command("WHOWAS", 0, Shared(who::whowas), "NICK [COUNT]"),
];

impl Context<'_> {
    pub(super) fn run_line(&mut self, conn: ConnId, bytes: Result<&[u8], LineTooLong>) {
        let Some(bytes) = bytes.ok().filter(|bytes| within_limits(bytes)) else {
            let text = format!(
                "Line too long; the limits are {MAX_LINE_BYTES} bytes, \
                 and {MAX_CLIENT_TAG_BYTES} of tags"
            );
            return self.reply(conn, Numeric::InputTooLong, &[], &text);
        };
        let text = irc::decode(bytes);
        let Some(line) = Line::parse(&text) else { return };
        self.irc.begin_capture(conn, &line);
        let checked = self.check_bytes(&line, bytes);
        if let Err(error) = checked.and_then(|()| self.dispatch(conn, &line)) {
            self.report(conn, line.verb, &error);
        }
        self.irc.end_capture();
        self.register_if_ready(conn);
    }

    fn check_bytes(&self, line: &Line, bytes: &[u8]) -> CommandResult {
        if bytes.contains(&0) {
            return Err(Refusal::Invalid("a line cannot hold a NUL byte".into()).into());
        }
        if self.irc.settings.utf8_only && str::from_utf8(bytes).is_err() {
            let why = "This server takes only UTF-8";
            return Err(CommandError::standard(line.verb, "INVALID_UTF8", &[], why));
        }
        Ok(())
    }

    fn dispatch(&mut self, conn: ConnId, line: &Line) -> CommandResult {
        let command = COMMANDS.iter().find(|command| command.verb.eq_ignore_ascii_case(line.verb));
        let Command { verb, min_params, handler, .. } = command.ok_or_else(|| {
            CommandError::about(Numeric::UnknownCommand, line.verb, "Unknown command")
        })?;
        match (handler, self.irc.user_of(conn)) {
            (Shared(_), None) => Err(CommandError::new(Numeric::NotRegistered, "Register first")),
            _ if line.params.len() < *min_params => Err(need_more_params(verb)),
            (Session(run), _) | (Either(run, _), None) => run(self, conn, line),
            (Shared(run) | Either(_, run), Some(_)) => {
                self.run_shared(conn, verb, |cx, client| run(cx, client, line));
                Ok(())
            }
        }
    }

    /// Runs a registered connection's command, or the rest of one, as one step.
    fn run_shared(
        &mut self,
        conn: ConnId,
        verb: &'static str,
        run: impl FnOnce(&mut Self, Client) -> CommandResult,
    ) {
        let Some(user) = self.irc.user_of(conn) else { return };
        _ = self.run_step(Some(Fallback::Refuse(conn, verb)), |cx| {
            if let Err(error) = run(cx, Client { conn, user }) {
                cx.report(conn, verb, &error);
            }
            cx.irc.end_capture();
        });
    }

    pub(super) fn finish_read(
        &mut self,
        conn: ConnId,
        purpose: ReadPurpose,
        read: Result<Vec<Entry>, Refusal>,
    ) {
        self.run_shared(conn, purpose.verb(), |cx, client| purpose.fulfil(cx, client, read?));
    }

    pub(super) fn finish_oper(&mut self, conn: ConnId) {
        self.run_shared(conn, "OPER", |cx, client| {
            oper::grant(cx, client);
            Ok(())
        });
    }

    fn speaker(&self, client: Client) -> Speaker {
        self.engine.presence.speaker(client.user, Some(client.conn))
    }

    /// Runs a command for each item of a comma-separated list. One failing does not stop the rest.
    fn for_each_target(
        &mut self,
        conn: ConnId,
        line: &Line,
        mut run: impl FnMut(&mut Self, &str) -> CommandResult,
    ) {
        for target in line.param(0).unwrap_or_default().split(',') {
            if let Err(error) = run(self, target) {
                self.report(conn, line.verb, &error);
            }
        }
    }
}

fn need_more_params(verb: &str) -> CommandError {
    CommandError::about(Numeric::NeedMoreParams, verb, "Not enough parameters")
}

fn within_limits(line: &[u8]) -> bool {
    let tags = line.strip_prefix(b"@").and_then(|rest| rest.split(|byte| *byte == b' ').next());
    let tag_section = tags.map_or(0, |tags| tags.len() + "@ ".len());
    tags.is_none_or(|tags| tags.len() <= MAX_CLIENT_TAG_BYTES)
        && line.len().saturating_sub(tag_section) + "\r\n".len() <= MAX_LINE_BYTES
}

#[test]
fn a_command_that_panics_is_refused_and_undone() {
    use wardroom_engine::ops::{Engine, membership};
    use wardroom_engine::tx::Now;

    use crate::{Input, Irc, Output, Peer, Settings};

    let settings = Settings::for_tests();
    let now = Now { wall: Default::default(), uptime: Default::default() };
    let mut engine = Engine::new(settings.rules(), Default::default(), now);
    let mut irc = Irc::new(settings, now);
    let conn = slotmap::SlotMap::with_key().insert(());
    irc.handle(
        &mut engine,
        conn,
        Input::Connected(Peer { ip: [127, 0, 0, 1].into(), certificate: None }),
    );
    irc.handle(&mut engine, conn, Input::Received("NICK a\nUSER u 0 * :u\n".into()));
    Context { irc: &mut irc, engine: &mut engine }.run_shared(conn, "JOIN", |cx, client| {
        membership::join(&mut cx.step(), client.user, &"#lost".parse().unwrap(), None)?;
        panic!("a fault in a command")
    });
    assert_eq!(engine.seal(), None);
    irc.seal();
    irc.settle();
    let Some(Output::Send(_, last)) = irc.take_outputs().pop() else { panic!("nothing was sent") };
    assert!(last.starts_with(b":s FAIL JOIN INTERNAL") && irc.connection_count() == 1);
}
