//! IRC. [`Irc`] turns lines into the engine's operations and the engine's news into lines, with
//! no I/O, and [`net`] moves the bytes.

mod caps;
mod channel_replies;
mod commands;
mod connection;
mod context;
mod fanout;
#[cfg(feature = "invariants")]
mod invariants;
mod irc;
mod labels;
mod logins;
pub mod net;
mod news;
mod numeric;
mod outputs;
mod rendering;

pub use self::commands::{KeyedPost, ReadPurpose};
pub use self::irc::{Input, Irc, Job, JobResult, Lookup, Peer, Settings};
pub use self::logins::PasswordCheck;
pub use self::net::{CertificateFiles, Protocol, Tls, TlsError, admit};
pub use self::outputs::{Output, Wire};
