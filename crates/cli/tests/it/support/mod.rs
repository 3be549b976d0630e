mod api;
mod irc;
mod mock;
mod server;
mod terminal;

use std::time::{Duration, Instant};

pub(crate) use self::api::{Api, Stream};
pub(crate) use self::irc::Irc;
pub(crate) use self::mock::Mock;
pub(crate) use self::server::{Server, finish, signal};
pub(crate) use self::terminal::Terminal;

pub(crate) const WARDROOM: &str = env!("CARGO_BIN_EXE_wardroom");

/// Long enough for a starved machine. No test waits this long unless it is failing.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// Waits until `probe` gives a value. Its last error explains a timeout.
pub(crate) async fn eventually<T>(mut probe: impl AsyncFnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match probe().await {
            Ok(value) => return value,
            Err(last) if Instant::now() > deadline => panic!("gave up waiting: {last}"),
            Err(_) => tokio::time::sleep(Duration::from_millis(10)).await,
        }
    }
}

/// The `text` of each message.
pub(crate) fn texts(messages: &[serde_json::Value]) -> Vec<&str> {
    messages.iter().map(|message| message["text"].as_str().unwrap()).collect()
}
