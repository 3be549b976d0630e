//! The core on a simulated clock, with the test playing the store.

mod commands;
mod lifecycle;
mod simulation;
mod tasks;

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use slotmap::SlotMap;
use wardroom_proto::api::Registration;
use wardroom_proto::{ChannelName, Nick};

use super::ops::{Authenticate, Bootstrap, Caller, GetAgent, Register};
use super::*;
use crate::secrets::{self, hash_token};

struct Sim {
    core: Core,
    now: Now,
    conns: SlotMap<ConnId, ()>,
    /// What each connection has been sent and has not looked at.
    received: BTreeMap<ConnId, String>,
    /// Every output there has been.
    trace: Vec<Output>,
}

fn token(name: &str) -> Secret {
    Secret::new(format!("{name}'s secret"))
}

fn nick(name: &str) -> Nick {
    name.parse().unwrap()
}

impl Sim {
    fn new(change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings {
            server_name: "s".into(),
            network_name: "n".into(),
            open: true,
            utf8_only: false,
            password: None,
            messages_per_second: 0,
            connections_per_ip: 0,
        };
        change(&mut settings);
        let now =
            Now { wall: Timestamp::from_micros(1_797_000_000_000_000), uptime: Duration::ZERO };
        let (core, (conns, received, trace)) =
            (Core::new(settings, Snapshot::default(), now), Default::default());
        let mut sim = Self { core, now, conns, received, trace };
        let keys = ["admin", "relay"].map(|name| hash_token(&token(name)));
        let channels = vec![ChannelName::GENERAL];
        sim.perform(Bootstrap { keys, replaced: None, channels, admin_password: None }).unwrap();
        sim
    }

    /// Feeds the core, and leaves its writes unstored.
    fn input(&mut self, input: Input) {
        self.core.handle(input, self.now);
        for (conn, job) in self.core.take_jobs() {
            let result = match job {
                Job::CheckPassword(attempt, password) => {
                    let correct = secrets::verify(&attempt.proof, &password);
                    JobResult::PasswordChecked(attempt, correct)
                }
                Job::Read(purpose, _) => JobResult::Read(purpose, Ok(Vec::new())),
                Job::PostOnce(..) => unreachable!(),
            };
            self.input(Input::JobDone(conn, result.into()));
        }
    }

    fn collect(&mut self) {
        for output in self.core.take_outputs() {
            let (to, wire): (Vec<_>, &[u8]) = match &output {
                Output::Send(conn, wire) => (vec![*conn], wire),
                Output::Fanout { to, except, wire } => {
                    (to.iter().copied().filter(|conn| Some(*conn) != *except).collect(), wire)
                }
                Output::Close(conn) => (vec![*conn], b"<closed>"),
                Output::Settled(..) => (vec![], b""),
            };
            for conn in to {
                self.received.entry(conn).or_default().push_str(str::from_utf8(wire).unwrap());
            }
            self.trace.push(output);
        }
    }

    /// Stores everything, and gives the commits that it took.
    fn store(&mut self) -> Vec<Commit> {
        let mut commits = Vec::new();
        loop {
            if let Some(commit) = self.core.next_commit() {
                commits.push(commit);
                self.input(Input::Committed);
            } else if self.core.can_resume() {
                self.input(Input::Resume);
            } else {
                self.collect();
                return commits;
            }
        }
    }

    fn perform<O: Operation>(&mut self, operation: O) -> Result<O::Output, Refusal> {
        let result = self.core.perform(operation, Ticket(0), self.now);
        self.store();
        result
    }

    fn send(&mut self, conn: ConnId, lines: &str) {
        self.input(Input::Received(conn, format!("{lines}\n").into()));
    }

    fn read(&mut self, conn: ConnId) -> String {
        self.collect();
        self.received.remove(&conn).unwrap_or_default()
    }

    fn ask(&mut self, conn: ConnId, lines: &str) -> String {
        self.send(conn, lines);
        self.store();
        self.read(conn)
    }

    fn connect(&mut self) -> ConnId {
        let conn = self.conns.insert(());
        self.input(Input::Connected(conn, Peer { ip: [127, 0, 0, 1].into(), certificate: None }));
        conn
    }

    /// Guests in `#general`, with nothing left to read.
    fn guests<const N: usize>(&mut self, nicks: [&str; N]) -> [ConnId; N] {
        let conns = nicks.map(|nick| {
            let conn = self.connect();
            self.ask(conn, &format!("NICK {nick}\nUSER u 0 * :u\nJOIN #general"));
            conn
        });
        self.received.clear();
        conns
    }

    fn register(&mut self, name: &str, ephemeral: bool) {
        let channels = vec![ChannelName::GENERAL];
        let registration = Registration { channels, ephemeral, ..Registration::new(nick(name)) };
        let (caller, passphrase) = (Caller::new(&token("admin")), hash_token(&token(name)));
        self.perform(Register { caller, registration, passphrase }).unwrap();
    }

    fn log_in(&mut self, name: &str) -> ConnId {
        let response = BASE64_STANDARD.encode(format!("\0{name}\0{}", token(name).expose()));
        let (conn, sasl) = (self.connect(), format!("AUTHENTICATE PLAIN\nAUTHENTICATE {response}"));
        self.send(conn, &format!("CAP REQ sasl\nNICK {name}\nUSER u 0 * :u\n{sasl}\nCAP END"));
        conn
    }

    fn wait(&mut self, seconds: u64) {
        for _ in 0..seconds {
            self.now.uptime += Duration::from_secs(1);
            self.now.wall = Timestamp::from_micros(self.now.wall.as_micros() + 1_000_000);
            self.input(Input::Tick);
            self.store();
        }
    }

    fn fail_commit(&mut self) {
        self.core.next_commit().unwrap();
        self.input(Input::CommitFailed("disk full".into()));
        self.store();
    }
}
