//! wardroom's vocabulary, with no I/O: IRC lines, names, mentions, messages and API types.

#![warn(missing_docs)]

pub mod api;
pub mod approval;
pub mod command;
mod event;
pub mod irc;
pub mod mention;
mod message;
mod name;
mod secret;
mod stamp;
mod word;

pub use event::{Event, EventKind};
pub use message::{Kind, MAX_META_BYTES, MAX_TEXT_BYTES, Message, Receipt, ReceiptState, Role};
pub use name::{ChannelName, NameError, Nick};
pub use secret::Secret;
pub use stamp::{InvalidMsgId, MsgId, Seq, Timestamp};
pub use word::UnknownWord;
