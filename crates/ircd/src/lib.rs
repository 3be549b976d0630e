//! The IRC daemon: `core` decides, `net` moves bytes, and the [`Hub`] joins them to the store.

mod core;
mod hub;
mod net;
pub mod secrets;

#[cfg(feature = "fuzzing")]
pub use crate::core::fuzzing;
pub use crate::core::{Authority, Reader, Refusal, Settings, ops};
pub use hub::{Daemon, Followed, Follower, Hub, StartError};
pub use net::{CertificateFiles, Protocol, Tls, TlsError, admit};
