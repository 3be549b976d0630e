//! Posting over IRC.

use std::net::IpAddr;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use wardroom_proto::api::{Post, Target};
use wardroom_proto::irc::{self, Framer, Line, LineBuilder, MAX_CLIENT_TAG_BYTES, push_tag, tag};
use wardroom_proto::{MsgId, Nick, Secret};

use crate::assembler::MessageAssembler;
use crate::http::TIMEOUT;
use crate::{Client, Error};

const SASL_CHUNK_BYTES: usize = 400;

pub(crate) struct IrcLink {
    stream: TcpStream,
    address: String,
    input: Framer,
    /// Kept here, so that a dropped future never leaves half a line sent.
    output: Vec<u8>,
    /// Without one, what others say is dropped.
    pub(crate) assembler: Option<MessageAssembler>,
}

impl IrcLink {
    pub(crate) async fn connect(client: &Client) -> Result<Self, Error> {
        let nick = client.me().await?.nick;
        let address = client.irc_address().await?;
        let opened = Self::open(address, &nick, &client.token, None).await;
        opened.map_err(|error| match error {
            Error::Setup(why) => {
                Error::Setup(format!("{why}, although {} gave that account", client.url()))
            }
            other => other,
        })
    }

    pub(crate) async fn open(
        address: String,
        nick: &Nick,
        passphrase: &Secret,
        assembler: Option<MessageAssembler>,
    ) -> Result<Self, Error> {
        let log_in = async {
            let stream =
                TcpStream::connect(&address).await.map_err(|e| unreachable(&address, e))?;
            _ = stream.set_nodelay(true);
            let address = address.clone();
            let input = Framer::default();
            let output = Vec::new();
            let mut link = Self { stream, address, input, output, assembler };
            link.log_in(nick, passphrase).await.map(|()| link)
        };
        timeout(TIMEOUT, log_in).await.map_err(|elapsed| unreachable(&address, elapsed))?
    }

    async fn log_in(&mut self, nick: &Nick, passphrase: &Secret) -> Result<(), Error> {
        let response = BASE64_STANDARD.encode(format!("\0{nick}\0{}", passphrase.expose()));
        // Asking for history on demand keeps the server from playing it unasked.
        let history = if self.assembler.is_some() { "" } else { " draft/chathistory" };
        self.queue(&format!("CAP REQ :sasl message-tags batch draft/multiline{history}\r\n"));
        self.queue(&format!("NICK {nick}\r\nUSER agent 0 * :{nick}\r\nAUTHENTICATE PLAIN\r\n"));
        for start in (0..=response.len()).step_by(SASL_CHUNK_BYTES) {
            let chunk = &response[start..response.len().min(start + SASL_CHUNK_BYTES)];
            self.queue(&format!("AUTHENTICATE {}\r\n", if chunk.is_empty() { "+" } else { chunk }));
        }
        self.queue("CAP END\r\n");
        let outcome = self.wait_for(|line| match line.verb {
            "001" => Some(Ok(())),
            "464" | "904" | "905" => Some(Err(last_param(line))),
            _ => None,
        });
        outcome.await?.map_err(|cause| {
            Error::Setup(format!("IRC at {} refused {nick}: {cause}", self.address))
        })
    }

    /// Waits until the assembler may have a message.
    pub(crate) async fn listen(&mut self) -> Result<(), Error> {
        self.wait_for(|line| matches!(line.verb, "PRIVMSG" | "BATCH").then_some(())).await
    }

    pub(crate) async fn post(
        &mut self,
        to: &Target,
        post: &Post,
        key: &str,
    ) -> Result<MsgId, Error> {
        self.queue(&encode(to, post, key));
        let address = self.address.clone();
        let answer = self.wait_for(|line| match (line.verb, &line.params[..]) {
            ("NOTE", [_, "STORED", msgid, ..]) => msgid.parse().ok().map(Ok),
            ("FAIL", [_, code, ..]) => Some(Err(refusal(code, last_param(line)))),
            _ => None,
        });
        timeout(TIMEOUT, answer).await.map_err(|elapsed| unreachable(&address, elapsed))??
    }

    pub(crate) async fn idle(&mut self) -> Error {
        let Err(error) = self.wait_for(|_| None::<std::convert::Infallible>).await;
        error
    }

    pub(crate) fn queue(&mut self, lines: &str) {
        self.output.extend(lines.as_bytes());
    }

    /// Sends what is queued and answers PINGs, until `pick` takes a line.
    async fn wait_for<T>(&mut self, mut pick: impl FnMut(&Line) -> Option<T>) -> Result<T, Error> {
        loop {
            while let Some(bytes) = self.input.next_line() {
                let text = irc::decode(bytes.unwrap_or_default()).into_owned();
                let Some(line) = Line::parse(&text) else { continue };
                self.assembler.iter_mut().for_each(|assembler| assembler.hear(&line));
                match line.verb {
                    "PING" => self.queue(&LineBuilder::new("", "PONG").text(last_param(&line))),
                    "ERROR" => return Err(unreachable(&self.address, last_param(&line))),
                    _ if let Some(picked) = pick(&line) => return Ok(picked),
                    _ => {}
                }
            }
            self.exchange().await.map_err(|error| unreachable(&self.address, error))?;
        }
    }

    async fn exchange(&mut self) -> std::io::Result<()> {
        let (mut reader, mut writer) = self.stream.split();
        let mut bytes = Vec::with_capacity(8192);
        tokio::select! {
            written = writer.write(&self.output), if !self.output.is_empty() => {
                self.output.drain(..written?);
            }
            read = reader.read_buf(&mut bytes) => match read? {
                0 => return Err(std::io::ErrorKind::UnexpectedEof.into()),
                _ => self.input.push(bytes),
            },
        }
        Ok(())
    }
}

impl Client {
    /// The `host:port` of the server's IRC, as this client reaches it.
    pub async fn irc_address(&self) -> Result<String, Error> {
        let listening = self.status().await?.irc_addr;
        let host = self.base().host_str().unwrap_or_default();
        let ip = host.trim_matches(['[', ']']).parse::<IpAddr>();
        let is_local = host == "localhost" || ip.is_ok_and(|ip| ip.is_loopback());
        if self.base().scheme() == "https" && !is_local {
            return Err(Error::Setup("IRC would send the passphrase in clear; use http".into()));
        }
        let is_exact = is_local && !listening.ip().is_unspecified();
        Ok(if is_exact { listening.to_string() } else { format!("{host}:{}", listening.port()) })
    }
}

fn unreachable(address: &str, cause: impl ToString) -> Error {
    Error::Unreachable { address: format!("IRC at {address}"), cause: cause.to_string() }
}

fn last_param(line: &Line) -> String {
    line.params.last().copied().unwrap_or_default().into()
}

/// With the status that HTTP gives for the same cause.
fn refusal(code: &str, message: String) -> Error {
    let code = code.to_ascii_lowercase();
    let status = match &*code {
        "unauthenticated" => 401,
        "forbidden" => 403,
        "not_found" => 404,
        "rate_limited" => 429,
        "store_failed" | "shutting_down" => 503,
        _ => 400,
    };
    Error::Refused { status, code, message }
}

/// Always a batch, so that one path serves text of any length.
fn encode(to: &Target, post: &Post, key: &str) -> String {
    let mut tags = String::new();
    push_tag(&mut tags, tag::KEY, key);
    push_tag(&mut tags, tag::KIND, post.kind.as_str());
    if let Some(reply_to) = post.reply_to {
        push_tag(&mut tags, tag::REPLY, &reply_to.to_string());
    }
    let tags = post.meta.clone().and_then(|meta| with_meta(&tags, meta)).unwrap_or(tags);
    let start = LineBuilder::new("", "PRIVMSG").param(to);
    let mut lines = format!("@{tags} BATCH +m draft/multiline {}\r\n", to.as_ref());
    for piece in irc::pieces(&post.text, start.room()) {
        let concat = if piece.continues { [";", tag::CONCAT].concat() } else { String::new() };
        lines += &format!("@batch=m{concat} {}", start.clone().text(piece.text));
    }
    lines + "BATCH -m\r\n"
}

/// Shortens the longest string in `meta` until the tags fit.
fn with_meta(tags: &str, mut meta: Value) -> Option<String> {
    const SHORTEST_CUT: usize = 16;
    loop {
        let mut all = tags.to_owned();
        push_tag(&mut all, tag::META, &meta.to_string());
        if all.len() <= MAX_CLIENT_TAG_BYTES {
            return Some(all);
        }
        let longest = longest_string(&mut meta).filter(|text| text.len() > SHORTEST_CUT)?;
        longest.truncate(longest.floor_char_boundary(longest.len() * 3 / 4 - '…'.len_utf8()));
        longest.push('…');
    }
}

fn longest_string(value: &mut Value) -> Option<&mut String> {
    match value {
        Value::String(text) => Some(text),
        Value::Array(items) => items.iter_mut().filter_map(longest_string).max_by_key(|s| s.len()),
        Value::Object(fields) => {
            fields.values_mut().filter_map(longest_string).max_by_key(|s| s.len())
        }
        _ => None,
    }
}

#[test]
fn meta_is_cut_to_fit_and_keeps_its_short_fields() {
    let meta = serde_json::json!({"data": {"file": "a.rs", "diff": "+ é;\n".repeat(9000)}});
    let text = format!("@{} PING", with_meta("+a=b", meta).unwrap());
    let line = Line::parse(&text).unwrap();
    let meta: Value = serde_json::from_str(&line.tag(tag::META).unwrap()).unwrap();
    assert!(line.raw_tags.len() <= MAX_CLIENT_TAG_BYTES && meta["data"]["file"] == "a.rs");
    assert!(meta["data"]["diff"].as_str().unwrap().ends_with('…'));
}
