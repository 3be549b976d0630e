//! Settings: files, variables and flags, resolved into what the other crates take.

mod env;
pub(crate) mod relay;
pub(crate) mod relay_files;
pub(crate) mod server;
pub(crate) mod server_choice;
mod text;

pub(crate) use env::Env;
