//! Random clients and callers in every role, with failed commits and restarts, on a real store.
//!
//! `FAULT_ROUNDS` says how many seeds to try, and `FAULT_SEED` which comes first.

mod callers;
mod checks;
mod clients;
mod disk;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use wardroom_model::Proof;
use wardroom_proto::approval::ApprovalId;
use wardroom_proto::{Role, Seq};

use self::checks::Referee;
use self::disk::Disk;
use super::*;

const STEPS: usize = 1500;

/// Each has the passphrase `token(name)`. `boss` is an admin, and `pat` is given a password.
const ACCOUNTS: [(&str, Role); 7] = [
    ("boss", Role::Operator),
    ("op", Role::Operator),
    ("lead", Role::Orchestrator),
    ("w1", Role::Worker),
    ("w2", Role::Worker),
    ("pat", Role::Worker),
    ("eye", Role::Observer),
];
/// Each has the secret `token(name)`.
const KEYS: [&str; 4] = ["admin", "relay", "topology", "chat"];
const NICKS: [&str; 10] = ["boss", "op", "lead", "w1", "w2", "pat", "eye", "g1", "G1", "g2"];
const CHANNELS: [&str; 4] = ["#general", "#a", "#A", "#b"];

/// A real hash would take most of the simulation's time, so this one is the password itself.
fn password(name: &str) -> Proof {
    Proof::Password(token(name).expose().into())
}

struct World {
    dice: Rng,
    settings: Settings,
    core: Core,
    disk: Disk,
    referee: Referee,
    ids: SlotMap<ConnId, ()>,
    open: Vec<ConnId>,
    jobs: Vec<(ConnId, Job)>,
    committing: Option<Commit>,
    unanswered: Arc<AtomicUsize>,
    /// These two hold all that has come out.
    commits: Vec<Commit>,
    outputs: Vec<Output>,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut dice = Rng::with_seed(seed);
        let settings = Settings {
            open: dice.bool(),
            messages_per_second: dice.u32(..2) * 5,
            ..Settings::for_tests()
        };
        let mut world = Self {
            dice,
            core: Core::new(settings.clone(), Snapshot::default(), START),
            settings,
            disk: Disk::new(),
            referee: Referee::default(),
            ids: SlotMap::with_key(),
            open: Vec::new(),
            jobs: Vec::new(),
            committing: None,
            unanswered: Arc::default(),
            commits: Vec::new(),
            outputs: Vec::new(),
        };
        world.perform(&Authority::Server, |step| {
            server::bootstrap(step, bootstrap(Some(password("first"))))
        });
        ACCOUNTS.into_iter().for_each(|(name, role)| world.enrol(name, role));
        world.store_all();
        world
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.dice.usize(..options.len())]
    }

    /// Fills in each `$NAME` at random, but for `$WORDS`, which tell their author's role.
    fn fill(&mut self, template: &str, author: &Authority) -> String {
        let recent = self.disk.log.values().rev().filter(|entry| entry.message().is_some());
        let message = self.dice.choice(recent.take(10).collect::<Vec<_>>());
        template
            .replace("$MSG", &message.map(|entry| entry.msgid().to_string()).unwrap_or_default())
            .replace("$KEY", &self.dice.u64(..).to_string())
            .replace("$CHAN", self.pick(&CHANNELS))
            .replace("$NICK", self.pick(&NICKS))
            .replace("$ASK", &self.open_request().to_string())
            .replace("$WORDS", &checks::words_of(author))
    }

    fn open_request(&mut self) -> ApprovalId {
        let open = self.dice.choice(self.core.engine.requests.all());
        open.map_or(ApprovalId(Seq(0)), |open| open.approval.id)
    }

    /// Lets `actor` take one step, then does what the driver would, and checks all of it.
    fn act(&mut self, actor: &Authority, step: impl FnOnce(&mut Core)) {
        let is_agent = actor.is_program() && *actor != Authority::Server;
        let before = is_agent.then(|| checks::rights_of_people(&self.core.engine));
        step(&mut self.core);
        self.core.check_invariants();
        if let Some(before) = before {
            checks::check_that_none_was_taken(&before, &self.core.engine, actor);
        }
        checks::check_that_admins_may_speak(&self.core.engine);
        self.referee.note_rights(&self.core);
        self.jobs.extend(self.core.irc.take_jobs());
        if let Some(commit) = self.core.next_commit() {
            self.commits.push(commit.clone());
            assert!(self.committing.replace(commit).is_none());
        }
        for output in self.core.irc.take_outputs() {
            self.referee.check_output(&output, &self.disk);
            self.open.retain(|conn| output != Output::Close(*conn));
            self.outputs.push(output);
        }
        if self.committing.is_none() {
            self.disk.check_against(&self.core.engine);
            self.referee.check_streams(&self.core.engine, &self.disk);
        }
    }

    /// Refusals are part of the game.
    fn perform<T: Send + 'static>(
        &mut self,
        actor: &Authority,
        operation: impl FnOnce(&mut Step) -> Result<T, Refusal>,
    ) {
        let unanswered = self.unanswered.clone();
        unanswered.fetch_add(1, Ordering::Relaxed);
        self.act(actor, |core| {
            core.perform(operation, move |_| _ = unanswered.fetch_sub(1, Ordering::Relaxed))
        });
    }

    fn store(&mut self, commit: &Commit) {
        self.disk.commit(commit);
        self.referee.check_commit(commit);
    }

    fn end_commit(&mut self, succeeds: bool) {
        let Some(commit) = self.committing.take() else { return };
        if succeeds {
            self.store(&commit);
        } else {
            self.referee.forget_stream_rights();
        }
        let result = if succeeds { Ok(()) } else { Err("disk full".into()) };
        self.act(&Authority::Server, |core| core.finish_commit(result));
    }

    fn store_all(&mut self) {
        while self.committing.is_some() {
            self.end_commit(true);
        }
    }

    /// The server is killed, before or after its commit has reached the disk.
    fn restart(&mut self) {
        if let Some(commit) = self.committing.take().filter(|_| self.dice.bool()) {
            self.store(&commit);
        }
        let now = Now { uptime: Duration::ZERO, ..self.core.engine.tx().now() };
        self.core = Core::new(self.settings.clone(), self.disk.snapshot(), now);
        self.referee = Referee::default();
        self.unanswered = Arc::default();
        self.open.clear();
        self.jobs.clear();
        self.perform(&Authority::Server, |step| server::bootstrap(step, bootstrap(None)));
    }

    fn pass_time(&mut self) {
        let time = Duration::from_secs(if self.dice.u8(..10) == 0 { 70 } else { 1 });
        let Now { wall, uptime } = self.core.engine.tx().now();
        // The wall clock is sometimes set back.
        let wall = if self.dice.u8(..20) == 0 { wall - time } else { wall + time };
        self.core.engine.set_time(Now { wall, uptime: uptime + time });
        self.act(&Authority::Server, Core::tick);
    }

    fn run(mut self) -> Self {
        for _ in 0..STEPS {
            match self.dice.u16(..1000) {
                _ if self.core.can_resume() => self.act(&Authority::Server, Core::resume),
                0..330 => self.send_line(),
                330..600 => self.call(),
                600..610 => self.move_a_bot(),
                610..660 => self.connect(),
                660..668 => self.lose_connection(),
                668..780 => self.finish_job(),
                780..805 => self.pass_time(),
                805..807 => self.restart(),
                807..830 => self.end_commit(false),
                _ => self.end_commit(true),
            }
        }
        self.act(&Authority::Server, Core::shut_down);
        self.store_all();
        assert!(self.unanswered.load(Ordering::Relaxed) == 0 && self.open.is_empty());
        self
    }
}

#[test]
fn every_check_holds_after_every_step() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first: u64 = number("FAULT_SEED", 0);
    let rounds: u64 = number("FAULT_ROUNDS", 20);
    let mut messages = 0;
    for seed in first..first + rounds {
        println!("FAULT_SEED={seed}");
        let log = World::new(seed).run().disk.log;
        messages += log.values().filter(|entry| entry.message().is_some()).count();
    }
    assert!(messages as u64 > 10 * rounds, "the clients got little done: {messages} messages");
}

#[test]
fn a_replay_gives_the_same_bytes() {
    for seed in 0..2 {
        let [one, other] = [seed; 2].map(|seed| World::new(seed).run());
        assert!(one.commits == other.commits && one.outputs == other.outputs, "FAULT_SEED={seed}");
    }
}
