//! What a bot is, and what it works with.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::api::Post;
use wardroom_proto::irc::{split_text, strip_formatting};
use wardroom_proto::mention::after_address;
use wardroom_proto::{Kind, MAX_TEXT_BYTES, Message, Nick, Period, Role, Timestamp};
use wardroom_service::ops::{Move, Person};
use wardroom_service::{Hub, Refusal};
use wardroom_store::{Body, Entry, StoreError};

use crate::Backends;

/// A bot is its settings. Its moves are stored in one commit with its memory and its place in the
/// log. After a failure it goes on from the last such commit, so it goes by an entry's time and
/// not by the clock.
pub(crate) trait Bot: Send + Sync + 'static {
    const NAME: &str;
    const JOB: &str;
    /// Its commands, for `help`. Empty for a part of a bot that leaves answering to the rest.
    const USAGE: &str = "It takes no commands.";
    /// How long one step may take before the bot counts as hung.
    const PATIENCE: Duration = Duration::from_secs(30);

    type Memory: Default + Serialize + DeserializeOwned;

    /// Sees every entry of the log, in order.
    async fn observe(
        &self,
        _memory: &mut Self::Memory,
        _entry: &Entry,
        _turn: &mut Turn,
    ) -> Outcome {
        Ok(())
    }

    /// Gives [`Answer::Help`] for what it does not understand.
    async fn answer(
        &self,
        _memory: &mut Self::Memory,
        _question: &Question<'_>,
        _turn: &mut Turn,
    ) -> Result<Answer, Failure> {
        Ok(Answer::Help)
    }

    /// Runs after each run of entries. Tells when to run again if no entry comes first.
    async fn settle(
        &self,
        _memory: &mut Self::Memory,
        _turn: &mut Turn,
    ) -> Result<Option<Duration>, Failure> {
        Ok(None)
    }
}

pub(crate) type Outcome = Result<(), Failure>;

/// The bot is started again after a while.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("{0}")]
    Other(String),
    /// With how long to wait at least.
    #[error("{0}")]
    Later(String, Duration),
}

pub(crate) struct Context {
    pub(crate) hub: Hub,
    pub(crate) backends: Backends,
    pub(crate) data_dir: PathBuf,
    /// The server's retention.
    pub(crate) max_age: Option<Period>,
}

pub(crate) struct Turn {
    pub(crate) context: Arc<Context>,
    pub(crate) moves: Vec<Move>,
    /// Set it after doing something outside the server, so that it is not done twice.
    pub(crate) must_commit: bool,
    /// Set it to show what went wrong in the bot's status, or with `None` inside to clear that.
    pub(crate) trouble: Option<Option<String>>,
}

impl Turn {
    pub(crate) fn hub(&self) -> &Hub {
        &self.context.hub
    }

    /// An answer goes to the asker alone, since others where it was asked may read less.
    pub(crate) fn reply(&mut self, question: &Question<'_>, text: &str) {
        for text in split_text(text, MAX_TEXT_BYTES) {
            let post = Post {
                text: text.into(),
                reply_to: Some(question.message.msgid),
                ..Post::default()
            };
            self.moves.push(Move::Reply(question.asker.clone(), post));
        }
    }
}

pub(crate) enum Answer {
    Text(String),
    Help,
    /// One of its moves answers.
    InMoves,
}

/// A direct message to a bot, or one that starts with its nick.
pub(crate) struct Question<'a> {
    pub(crate) message: &'a Message,
    pub(crate) asker: Person,
    /// In lower case.
    pub(crate) verb: String,
    pub(crate) words: Vec<String>,
}

impl<'a> Question<'a> {
    pub(crate) fn to(bot: &Nick, entry: &'a Entry) -> Option<Self> {
        let Body::Message { message, irc, .. } = &entry.body else { return None };
        if message.kind != Kind::Say || message.role == Role::Bot || irc.notice || irc.ctcp {
            return None;
        }
        let text = strip_formatting(&message.text);
        // "herald is down" is about the bot, and not to it.
        let is_marked = |rest: &&str| text[..text.len() - rest.len()].contains([':', ',', '@']);
        let text = match &message.to {
            Some(to) => (to == bot).then_some(&*text)?,
            None => after_address(&text, bot).filter(is_marked)?,
        };
        let mut words = text.split_whitespace();
        let verb = words.next()?.trim_start_matches(['!', '/']).to_lowercase();
        Some(Self { message, asker: author(entry), verb, words: words.map(Into::into).collect() })
    }

    /// The value of `key=value`.
    pub(crate) fn option<T: std::str::FromStr>(&self, key: &str) -> Result<Option<T>, String> {
        let value = self.words.iter().find_map(|word| word.strip_prefix(key)?.strip_prefix('='));
        value
            .map(|value| value.parse().map_err(|_| format!("I cannot read {key}={value}.")))
            .transpose()
    }
}

pub(crate) fn author(entry: &Entry) -> Person {
    let nick = match &entry.body {
        Body::Message { message, .. } => &message.nick,
        Body::Event(event) => &event.nick,
    };
    Person { nick: nick.clone(), account: entry.parties.account }
}

pub(crate) fn now() -> Timestamp {
    SystemTime::now().into()
}

/// A message that addresses nobody, whatever nicks it holds.
pub(crate) fn status(text: String) -> Post {
    Post { text, kind: Kind::Status, ..Post::default() }
}

/// The start of a text, on one line.
pub(crate) fn excerpt(text: &str, max_bytes: usize) -> String {
    let plain = strip_formatting(text);
    let words =
        plain.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    let line = words.collect::<Vec<_>>().join(" ");
    if line.len() <= max_bytes {
        line
    } else {
        format!("{}…", &line[..line.floor_char_boundary(max_bytes)])
    }
}
