//! Many IRC clients on one thread.

use std::collections::VecDeque;
use std::io::{ErrorKind::WouldBlock, Read, Write};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use mio::{Events, Interest, Poll, Token, net::TcpStream};

use crate::Result;
use crate::options::{Options, Traffic};

const TEXT_BYTES: usize = 200;
const MAX_MESSAGES_PER_SENDER: usize = 50_000;
/// Connections opened but not yet answered. Some servers listen with a backlog of 10.
const MAX_UNANSWERED: usize = 8;

struct Client {
    socket: TcpStream,
    input: Vec<u8>,
    output: Vec<u8>,
    answered: bool,
    sent: usize,
    /// For each message in flight, oldest first: when it left and how many still await it.
    in_flight: VecDeque<(Instant, usize)>,
    /// The sequence number due next from each of the channel's senders.
    expected: Vec<usize>,
}

pub(crate) struct Swarm<'a> {
    o: &'a Options,
    poll: Poll,
    clients: Vec<Client>,
    buffer: Vec<u8>,
    deadline: Instant,
    answered: usize,
    joined: usize,
    pongs_due: usize,
    deliveries_due: usize,
    pub(crate) deliveries: usize,
    /// One sample per delivery, for paced traffic only.
    pub(crate) latencies: Vec<Duration>,
}

impl<'a> Swarm<'a> {
    /// Connects, registers and joins every client.
    pub(crate) fn connect(o: &'a Options) -> Result<Self> {
        let mut swarm = Self {
            o,
            poll: Poll::new()?,
            clients: Vec::new(),
            buffer: vec![0; 1 << 16],
            deadline: Instant::now() + o.deadline,
            answered: 0,
            joined: 0,
            pongs_due: 0,
            deliveries_due: 0,
            deliveries: 0,
            latencies: Vec::new(),
        };
        while swarm.joined < o.clients {
            while swarm.clients.len() < o.clients.min(swarm.answered + MAX_UNANSWERED) {
                swarm.open()?;
            }
            swarm.turn(swarm.deadline)?;
        }
        Ok(swarm)
    }

    fn open(&mut self) -> Result<()> {
        let id = self.clients.len();
        let mut socket = TcpStream::connect(self.o.addr)?;
        socket.set_nodelay(true)?;
        let (registry, both) = (self.poll.registry(), Interest::READABLE | Interest::WRITABLE);
        registry.register(&mut socket, Token(id), both)?;
        let account = self.o.accounts.get(id);
        let nick = account.map_or(format!("u{id}"), |(nick, _)| nick.clone());
        let next = match self.o.caps.join(" ") {
            caps if caps.is_empty() => "END".into(),
            caps => format!("REQ :{caps}"),
        };
        let hello = format!("CAP LS 302\r\nNICK {nick}\r\nUSER load 0 * :load\r\nCAP {next}\r\n");
        self.clients.push(Client {
            socket,
            input: Vec::new(),
            output: hello.into(),
            answered: false,
            sent: 0,
            in_flight: VecDeque::new(),
            expected: vec![0; self.o.senders],
        });
        Ok(())
    }

    /// Makes a PING round trip on every connection, which drains what was queued for it.
    pub(crate) fn sync(&mut self) -> Result<()> {
        self.pongs_due = self.clients.len();
        for id in 0..self.clients.len() {
            self.queue(id, "PING :sync");
            self.flush(id)?;
        }
        self.drain()
    }

    pub(crate) fn send_windowed(&mut self, window: usize, seconds: u32) -> Result<()> {
        let (end, senders) = (Instant::now() + Duration::from_secs(seconds.into()), self.senders());
        while Instant::now() < end {
            for &id in &senders {
                let client = &self.clients[id];
                let room = window - client.in_flight.len();
                self.say(id, room.min(MAX_MESSAGES_PER_SENDER - client.sent))?;
            }
            if self.deliveries_due == 0 {
                break;
            }
            self.turn(end)?;
        }
        self.drain()
    }

    pub(crate) fn send_paced(&mut self, rate: u32, seconds: u32) -> Result<()> {
        let start = Instant::now();
        for (n, id) in (0..rate * seconds).zip(self.senders().into_iter().cycle()) {
            self.wait_until(start + Duration::from_secs(n.into()) / rate)?;
            self.say(id, 1)?;
        }
        self.drain()
    }

    pub(crate) fn wait_until(&mut self, end: Instant) -> Result<()> {
        while Instant::now() < end {
            self.turn(end)?;
        }
        Ok(())
    }

    fn drain(&mut self) -> Result<()> {
        while self.pongs_due + self.deliveries_due > 0 {
            self.turn(self.deadline)?;
        }
        Ok(())
    }

    /// How many other clients share this client's channel.
    fn audience(&self, id: usize) -> usize {
        let size = self.o.channel_size;
        size.min(self.o.clients - id / size * size) - 1
    }

    fn senders(&self) -> Vec<usize> {
        let sends =
            |&id: &usize| id % self.o.channel_size < self.o.senders && self.audience(id) > 0;
        (0..self.o.clients).filter(sends).collect()
    }

    fn say(&mut self, id: usize, count: usize) -> Result<()> {
        let (channel, audience) = (id / self.o.channel_size, self.audience(id));
        for _ in 0..count {
            let client = &mut self.clients[id];
            let text = format!("{id} {} ", client.sent);
            client.sent += 1;
            client.in_flight.push_back((Instant::now(), audience));
            self.deliveries_due += audience;
            self.queue(id, &format!("PRIVMSG #load{channel} :{text:x<TEXT_BYTES$}"));
        }
        self.flush(id)
    }

    fn queue(&mut self, id: usize, line: &str) {
        self.clients[id].output.extend(line.bytes().chain(*b"\r\n"));
    }

    fn flush(&mut self, id: usize) -> Result<()> {
        let client = &mut self.clients[id];
        while !client.output.is_empty() {
            match client.socket.write(&client.output) {
                Ok(n) => drop(client.output.drain(..n)),
                Err(e) if e.kind() == WouldBlock => break,
                Err(e) => return Err(format!("client {id}: {e}").into()),
            }
        }
        Ok(())
    }

    /// Serves the sockets that are ready, waiting for one until `until` at most.
    fn turn(&mut self, until: Instant) -> Result<()> {
        let now = Instant::now();
        if now >= self.deadline {
            let (joined, due) = (self.joined, self.deliveries_due);
            return Err(format!("deadline: {joined} joined, {due} deliveries missing").into());
        }
        let mut events = Events::with_capacity(1024);
        self.poll.poll(&mut events, Some(until.min(self.deadline) - now))?;
        for Token(id) in events.iter().map(|event| event.token()) {
            self.read(id).map_err(|e| format!("client {id}: {e}"))?;
            self.flush(id)?;
        }
        Ok(())
    }

    fn read(&mut self, id: usize) -> Result<()> {
        let client = &mut self.clients[id];
        let mut input = std::mem::take(&mut client.input);
        let mut n = self.buffer.len();
        // With epoll, a short read means that the socket is empty.
        while n == self.buffer.len() {
            n = match client.socket.read(&mut self.buffer) {
                Ok(0) => return Err("closed by the server".into()),
                Err(e) if e.kind() == WouldBlock => 0,
                other => other?,
            };
            input.extend_from_slice(&self.buffer[..n]);
        }
        if let Some(last) = input.iter().rposition(|&byte| byte == b'\n') {
            self.answered += usize::from(!std::mem::replace(&mut client.answered, true));
            for line in std::str::from_utf8(&input[..=last])?.lines() {
                self.handle(id, line).map_err(|e| format!("{e}: {line}"))?;
            }
            input.drain(..=last);
        }
        self.clients[id].input = input;
        Ok(())
    }

    fn handle(&mut self, id: usize, mut line: &str) -> Result<()> {
        for tags_or_source in ['@', ':'] {
            if line.starts_with(tags_or_source) {
                line = line.split_once(' ').ok_or("no command")?.1;
            }
        }
        let (command, params) = line.split_once(' ').unwrap_or((line, ""));
        let (first, rest) = params.split_once(' ').unwrap_or((params, ""));
        match (command, self.o.accounts.get(id)) {
            ("PRIVMSG", _) if first.starts_with("#load") => self.receive(id, rest)?,
            ("PING", _) => self.queue(id, &format!("PONG {params}")),
            ("PONG", _) => self.pongs_due = self.pongs_due.saturating_sub(1),
            ("CAP", _) if rest.starts_with("NAK") => return Err("capability refused".into()),
            ("CAP", Some(_)) if rest.starts_with("ACK") => self.queue(id, "AUTHENTICATE PLAIN"),
            ("CAP", None) if rest.starts_with("ACK") => self.queue(id, "CAP END"),
            ("AUTHENTICATE", Some((nick, password))) => {
                let blob = BASE64_STANDARD.encode(format!("\0{nick}\0{password}"));
                for at in (0..=blob.len()).step_by(400) {
                    let chunk = &blob[at..blob.len().min(at + 400)];
                    let chunk = if chunk.is_empty() { "+" } else { chunk };
                    self.queue(id, &format!("AUTHENTICATE {chunk}"));
                }
            }
            ("903", _) => self.queue(id, "CAP END"),
            ("001", _) => self.queue(id, &format!("JOIN #load{}", id / self.o.channel_size)),
            ("366", _) if rest.starts_with("#load") => self.joined += 1,
            ("422", _) => {} // No MOTD.
            ("ERROR" | "FAIL" | "902" | "904" | "905" | "906", _) => return Err("refused".into()),
            _ if command.starts_with('4') => return Err("error reply".into()),
            _ => {}
        }
        Ok(())
    }

    /// Checks that `text` is the very next message from a sender in this client's channel.
    fn receive(&mut self, id: usize, text: &str) -> Result<()> {
        let text = text.strip_prefix(':').unwrap_or(text);
        let mut words = text.split(' ');
        let mut number = || words.next().and_then(|word| word.parse::<usize>().ok());
        let (Some(from), Some(seq), TEXT_BYTES) = (number(), number(), text.len()) else {
            return Err("damaged message".into());
        };
        if from == id && self.o.caps.iter().any(|cap| cap == "echo-message") {
            return Ok(());
        }
        let size = self.o.channel_size;
        let was_sent = self.clients.get(from).is_some_and(|c| seq < c.sent);
        if from == id || from / size != id / size || !was_sent {
            return Err("stray message".into());
        }
        let expected = &mut self.clients[id].expected[from % size];
        if seq != *expected {
            return Err(format!("lost, repeated or reordered: expected {expected}").into());
        }
        *expected += 1;
        let sender = &mut self.clients[from];
        let index = sender.in_flight.len() - (sender.sent - seq);
        let (sent_at, awaiting) = &mut sender.in_flight[index];
        if matches!(self.o.traffic, Traffic::Paced { .. }) {
            self.latencies.push(sent_at.elapsed());
        }
        *awaiting -= 1;
        if *awaiting == 0 {
            sender.in_flight.pop_front();
        }
        self.deliveries_due -= 1;
        self.deliveries += 1;
        Ok(())
    }
}
