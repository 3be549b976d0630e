//! A bot that knows nothing of wardroom. It uses only the `irc` crate, and answers `NICK: ping`.
//!
//! ```sh
//! wardroom agent register pinger --channels general
//! WARDROOM_TOKEN=PASSPHRASE cargo run -p wardroom-client --example irc_bot -- pinger
//! ```

use std::env;
use std::error::Error;

use futures_util::StreamExt;
use irc::client::prelude::{Client, Command, Config};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let nick = env::args().nth(1).ok_or("give the account's nick")?;
    let passphrase = env::var("WARDROOM_TOKEN").or(Err("set WARDROOM_TOKEN to its passphrase"))?;
    let address = env::var("WARDROOM_IRC_ADDR").unwrap_or("127.0.0.1:6667".into());
    let (host, port) = address.rsplit_once(':').ok_or("WARDROOM_IRC_ADDR is HOST:PORT")?;

    // A client with no SASL logs in with `PASS account:password`. It is put in its channels.
    let mut client = Client::from_config(Config {
        server: Some(host.into()),
        port: Some(port.parse()?),
        nickname: Some(nick.clone()),
        password: Some(format!("{nick}:{passphrase}")),
        ..Config::default()
    })
    .await?;
    client.identify()?;

    let (mut messages, call) = (client.stream()?, format!("{nick}: ping"));
    while let Some(message) = messages.next().await.transpose()? {
        match (&message.command, message.response_target(), message.source_nickname()) {
            (Command::PRIVMSG(_, text), Some(place), Some(sender)) if *text == call => {
                client.send_privmsg(place, format!("{sender}: pong"))?;
            }
            (Command::ERROR(why), ..) => return Err(why.as_str().into()),
            _ => {}
        }
    }
    Ok(())
}
