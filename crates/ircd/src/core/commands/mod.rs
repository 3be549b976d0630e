//! The command table. Each family of commands has a module.

mod cap;
mod channel;
mod message;
mod multiline;
mod registration;
mod sasl;
mod session;
mod whois;

use wardroom_proto::irc::{self, Line, LineTooLong, MAX_CLIENT_TAG_BYTES, MAX_LINE_BYTES};

pub(crate) use self::message::KeyedPost;
pub(super) use self::multiline::OpenBatch;
pub(super) use self::registration::Login;
use super::ledger::Fallback;
use super::numeric::{Failure, Numeric};
use super::state::UserId;
use super::{ConnId, Core, Refusal};

type Outcome = Result<(), Failure>;

/// A registered connection.
#[derive(Clone, Copy)]
struct Client {
    conn: ConnId,
    user: UserId,
}

enum Handler {
    /// Concerns only the connection, and works before registration and while the store is down.
    Session(fn(&mut Core, ConnId, &Line) -> Outcome),
    /// Needs registration, and reads or changes what is stored.
    Shared(fn(&mut Core, Client, &Line) -> Outcome),
    /// The first before registration, the second after.
    Either(fn(&mut Core, ConnId, &Line) -> Outcome, fn(&mut Core, Client, &Line) -> Outcome),
}

use Handler::{Either, Session, Shared};

/// Each verb with its least number of parameters. The commonest come first.
const COMMANDS: &[(&str, usize, Handler)] = &[
    ("PRIVMSG", 0, Shared(message::privmsg)),
    ("PING", 0, Session(session::ping)),
    ("PONG", 0, Session(session::pong)),
    ("NOTICE", 0, Shared(message::notice)),
    ("TAGMSG", 0, Shared(message::tagmsg)),
    ("AUTHENTICATE", 1, Session(sasl::authenticate)),
    ("BATCH", 1, Shared(multiline::batch)),
    ("CAP", 1, Session(cap::cap)),
    ("JOIN", 1, Shared(channel::join)),
    ("MODE", 1, Shared(channel::mode)),
    ("NAMES", 0, Shared(channel::names)),
    ("NICK", 0, Either(registration::nick, session::nick)),
    ("PART", 1, Shared(channel::part)),
    ("PASS", 1, Session(registration::pass)),
    ("QUIT", 0, Session(session::quit)),
    ("TOPIC", 1, Shared(channel::topic)),
    ("USER", 4, Session(registration::user)),
    ("WHOIS", 0, Shared(whois::whois)),
];

impl Core {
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
        if let Err(failure) = self.dispatch(conn, &line, text.contains('\0')) {
            self.report(conn, line.verb, &failure);
        }
        self.register_if_ready(conn);
    }

    fn dispatch(&mut self, conn: ConnId, line: &Line, has_nul: bool) -> Outcome {
        if has_nul {
            return Err(Refusal::Invalid("a line cannot hold a NUL byte".into()).into());
        }
        let command = COMMANDS.iter().find(|(verb, ..)| verb.eq_ignore_ascii_case(line.verb));
        let (verb, min_params, handler) = command
            .ok_or_else(|| Failure::about(Numeric::UnknownCommand, line.verb, "Unknown command"))?;
        let enough = line.params.len() >= *min_params;
        match (handler, self.user_of(conn)) {
            (Shared(_), None) => Err(Failure::new(Numeric::NotRegistered, "Register first")),
            _ if !enough => Err(need_more_params(verb)),
            (Session(run), _) | (Either(run, _), None) => run(self, conn, line),
            (Shared(run) | Either(_, run), Some(user)) => {
                self.step(Some(Fallback::Refuse(conn, verb)), |core| {
                    if let Err(failure) = run(core, Client { conn, user }, line) {
                        core.report(conn, verb, &failure);
                    }
                });
                Ok(())
            }
        }
    }

    /// Runs a command for each item of a comma-separated list. One failing does not stop the rest.
    fn for_each_target(
        &mut self,
        conn: ConnId,
        line: &Line,
        mut run: impl FnMut(&mut Self, &str) -> Outcome,
    ) {
        for target in line.param(0).unwrap_or_default().split(',') {
            if let Err(failure) = run(self, target) {
                self.report(conn, line.verb, &failure);
            }
        }
    }
}

fn need_more_params(verb: &str) -> Failure {
    Failure::about(Numeric::NeedMoreParams, verb, "Not enough parameters")
}

fn within_limits(line: &[u8]) -> bool {
    let tags = line.strip_prefix(b"@").and_then(|rest| rest.split(|byte| *byte == b' ').next());
    let tag_section = tags.map_or(0, |tags| tags.len() + "@ ".len());
    tags.is_none_or(|tags| tags.len() <= MAX_CLIENT_TAG_BYTES)
        && line.len().saturating_sub(tag_section) + "\r\n".len() <= MAX_LINE_BYTES
}
