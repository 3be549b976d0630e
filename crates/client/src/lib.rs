//! The Rust SDK for wardroom.
//!
//! ```no_run
//! # async fn example() -> Result<(), wardroom_client::Error> {
//! use wardroom_client::proto::api::{Post, Target};
//! use wardroom_client::proto::{ChannelName, Secret};
//!
//! let client = wardroom_client::Client::new("http://127.0.0.1:8080", Secret::new("passphrase"))?;
//! let post = Post { text: "the build is green".into(), ..Post::default() };
//! client.post(&Target::Channel(ChannelName::GENERAL), &post, Some("build-812")).await?;
//! # Ok(())
//! # }
//! ```

#![warn(missing_docs)]

mod ear;
mod error;
mod http;
mod irc;
mod poster;
mod responder;

pub use error::Error;
pub use http::Client;
pub use poster::{Poster, Transport};
pub use responder::{Call, Responder};
pub use wardroom_proto as proto;
