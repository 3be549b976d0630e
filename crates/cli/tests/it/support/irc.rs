use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::StreamExt;
use irc::client::ClientStream;
use irc::client::prelude::{Client, Command, Config, Message};

use super::{PATIENCE, Server};

/// A connection through the `irc` crate, which shares no code with the server.
pub(crate) struct Irc {
    client: Client,
    stream: ClientStream,
}

impl Irc {
    pub(crate) async fn connect(server: &Server) -> Self {
        let (host, port) = server.printed("IRC").split_once(':').unwrap();
        let config = Config {
            server: Some(host.into()),
            port: port.parse().ok(),
            nickname: Some("unused".into()),
            ..Config::default()
        };
        let mut client = Client::from_config(config).await.unwrap();
        Self { stream: client.stream().unwrap(), client }
    }

    pub(crate) fn send(&self, line: &str) {
        self.client.send(line.parse::<Message>().unwrap()).unwrap();
    }

    /// Sends it all at once, as a hasty client does.
    pub(crate) fn send_login(&self, nick: &str, password: &str, caps: &str) {
        self.send_login_as(nick, nick, password, caps);
    }

    pub(crate) fn send_login_as(&self, nick: &str, account: &str, password: &str, caps: &str) {
        let response = BASE64_STANDARD.encode(format!("\0{account}\0{password}"));
        self.send(&format!("CAP REQ :sasl {caps}"));
        self.send(&format!("NICK {nick}"));
        self.send("USER user 0 * :A user");
        self.send("AUTHENTICATE PLAIN");
        self.send(&format!("AUTHENTICATE {response}"));
        self.send("CAP END");
    }

    pub(crate) async fn log_in(&mut self, nick: &str, password: &str, caps: &str) {
        self.send_login(nick, password, caps);
        self.expect(" 903 ").await;
        self.expect(" 001 ").await;
    }

    /// The next line as the crate writes it, or `None` once the server has closed.
    pub(crate) async fn next(&mut self) -> Option<String> {
        let message = tokio::time::timeout(PATIENCE, self.stream.next()).await.unwrap();
        Some(message?.ok()?.to_string().trim_end_matches("\r\n").into())
    }

    /// The lines up to and with the first that holds `text`.
    pub(crate) async fn until(&mut self, text: &str) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        while !lines.last().is_some_and(|line| line.contains(text)) {
            let line = self.next().await;
            lines.push(line.unwrap_or_else(|| panic!("closed before {text:?}: {lines:#?}")));
        }
        lines
    }

    pub(crate) async fn expect(&mut self, text: &str) -> String {
        self.until(text).await.pop().unwrap()
    }

    /// Everything that was caused before now.
    pub(crate) async fn drain(&mut self) -> Vec<String> {
        self.send("PING drained");
        let mut lines = self.until("drained").await;
        lines.pop();
        lines
    }

    /// Like [`Self::ask`], for lines that the crate would spell in a way of its own, as it does MODE.
    pub(crate) async fn ask_verbatim(&mut self, lines: &str) -> String {
        self.drain().await;
        for line in lines.lines() {
            self.client.send(Command::Raw(line.into(), Vec::new())).unwrap();
        }
        self.drain().await.join("\n")
    }

    /// Sends a line, and gives what comes back, joined.
    pub(crate) async fn ask(&mut self, line: &str) -> String {
        self.drain().await;
        self.send(line);
        self.drain().await.join("\n")
    }
}
