//! The IRC wire format.

mod build;
mod framer;
mod line;
mod text;

pub use build::{LineBuilder, push_tag};
pub use framer::{Framer, LineTooLong};
pub use line::Line;
pub use text::{Piece, decode, pieces, split_text, strip_formatting};

/// The longest line, not counting its tags but counting its CR LF.
pub const MAX_LINE_BYTES: usize = 512;

/// The most tag data that a client may send on one line.
pub const MAX_CLIENT_TAG_BYTES: usize = 4094;

/// The tags that carry a message's fields.
pub mod tag {
    /// Its `reply_to`.
    pub const REPLY: &str = "+draft/reply";
    /// Its `kind`, unless that is `say`.
    pub const KIND: &str = "+wardroom/kind";
    /// Its `meta`, as JSON.
    pub const META: &str = "+wardroom/meta";
    /// Its idempotency key.
    pub const KEY: &str = "+wardroom/key";
    /// In a multi-line batch: this line continues the last one.
    pub const CONCAT: &str = "draft/multiline-concat";
}
