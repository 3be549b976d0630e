//! The bots. Each is a module with one [`Bot`](bot::Bot), and [`Bots`] manages them all.

mod auditbot;
mod backends;
mod bot;
mod herald;
mod lookout;
mod manager;
mod oracle;
mod rate_limit;
mod runner;
mod scribe;
mod scroll;
mod sentinel;
mod settings;
mod shepherd;
mod snitch;
mod steward;
mod systembot;
mod tool_line;
mod warden;

pub use backends::Backends;
pub use herald::GithubDelivery;
pub use manager::{Bots, Setup};
pub use settings::Settings;
