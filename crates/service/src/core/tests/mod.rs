//! The core on a simulated clock, with the test playing the store.

mod commands;
mod lifecycle;
mod simulation;
mod tasks;

use std::collections::BTreeMap;
use std::sync::mpsc;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use slotmap::SlotMap;
use wardroom_engine::ops::server::Bootstrap;
use wardroom_engine::ops::{accounts, presence};
use wardroom_engine::policy::Authority;
use wardroom_ircd::{Job, JobResult, Output, Peer};
use wardroom_proto::api::Registration;
use wardroom_proto::{ChannelName, Nick, Secret, Timestamp};

use super::*;
use crate::secrets::{self, hash_token};

const START: Now =
    Now { wall: Timestamp::from_micros(1_797_000_000_000_000), uptime: Duration::ZERO };

struct Sim {
    core: Core,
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

/// The admin key is `token("admin")`, and the relay key `token("relay")`.
fn bootstrap(admin_password: Option<wardroom_model::Proof>) -> Bootstrap {
    let [admin_key, relay_key] = ["admin", "relay"].map(|name| hash_token(&token(name)));
    Bootstrap {
        admin_key,
        relay_key,
        replaced: None,
        channels: vec![ChannelName::GENERAL],
        admin_password,
    }
}

fn sasl(name: &str, secret: &Secret) -> String {
    let response = BASE64_STANDARD.encode(format!("\0{name}\0{}", secret.expose()));
    format!("AUTHENTICATE PLAIN\nAUTHENTICATE {response}")
}

/// Runs an operation as a request with `token(name)` does.
fn as_caller<T>(
    name: &str,
    operation: impl FnOnce(&mut Step, &Authority) -> Result<T, Refusal>,
) -> impl FnOnce(&mut Step) -> Result<T, Refusal> {
    let token = hash_token(&token(name));
    move |step| {
        let who = step.authenticate(&token, step.now().wall)?;
        presence::touch(step, &who);
        operation(step, &who)
    }
}

impl Sim {
    fn new(change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings::for_tests();
        change(&mut settings);
        let core = Core::new(settings, Snapshot::default(), START);
        let mut sim =
            Self { core, conns: SlotMap::with_key(), received: BTreeMap::new(), trace: Vec::new() };
        sim.perform(|step| server::bootstrap(step, bootstrap(None))).unwrap();
        sim
    }

    /// Feeds the core, and leaves its writes unstored.
    fn input(&mut self, conn: ConnId, input: Input) {
        self.core.handle(conn, input);
        for (conn, job) in self.core.irc.take_jobs() {
            let result = match job {
                Job::CheckPassword(check, password) => {
                    let is_correct = secrets::verify(&check.challenge.proof, &password);
                    JobResult::PasswordChecked { check, is_correct }
                }
                Job::Read(purpose, _) => JobResult::Read(purpose, Ok(Vec::new())),
                Job::PostOnce(..) => unreachable!(),
            };
            self.input(conn, Input::JobDone(result.into()));
        }
    }

    fn collect(&mut self) {
        for output in self.core.irc.take_outputs() {
            let (to, wire): (Vec<_>, &[u8]) = match &output {
                Output::Send(conn, wire) => (vec![*conn], wire),
                Output::Fanout { to, except, wire } => {
                    (to.iter().copied().filter(|conn| Some(*conn) != *except).collect(), wire)
                }
                Output::Close(conn) => (vec![*conn], b"<closed>"),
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
                self.core.finish_commit(Ok(()));
            } else if self.core.can_resume() {
                self.core.resume();
            } else {
                self.collect();
                return commits;
            }
        }
    }

    fn perform<T: Send + 'static>(
        &mut self,
        operation: impl FnOnce(&mut Step) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let (reply, result) = mpsc::channel();
        self.core.perform(operation, move |result| reply.send(result).unwrap());
        self.store();
        result.try_recv().unwrap()
    }

    fn call<T: Send + 'static>(
        &mut self,
        name: &str,
        operation: impl FnOnce(&mut Step, &Authority) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        self.perform(as_caller(name, operation))
    }

    fn send(&mut self, conn: ConnId, lines: &str) {
        self.input(conn, Input::Received(format!("{lines}\n").into()));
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
        self.input(conn, Input::Connected(Peer { ip: [127, 0, 0, 1].into(), certificate: None }));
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
        let passphrase = hash_token(&token(name));
        self.call("admin", |step, who| accounts::register(step, who, registration, passphrase))
            .unwrap();
    }

    fn log_in(&mut self, name: &str) -> ConnId {
        let conn = self.connect();
        let sasl = sasl(name, &token(name));
        self.send(conn, &format!("CAP REQ sasl\nNICK {name}\nUSER u 0 * :u\n{sasl}\nCAP END"));
        conn
    }

    fn wait(&mut self, seconds: u64) {
        for _ in 0..seconds {
            let Now { wall, uptime } = self.core.engine.tx().now();
            let second = Duration::from_secs(1);
            self.core.engine.set_time(Now { wall: wall + second, uptime: uptime + second });
            self.core.tick();
            self.store();
        }
    }

    fn fail_commit(&mut self) {
        self.core.next_commit().unwrap();
        self.core.finish_commit(Err("disk full".into()));
        self.store();
    }
}
