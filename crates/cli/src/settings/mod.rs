//! Settings: files, variables and flags, resolved into what the other crates take.

mod env;
pub(crate) mod relay;
pub(crate) mod server;
mod text;

pub(crate) use env::Env;
