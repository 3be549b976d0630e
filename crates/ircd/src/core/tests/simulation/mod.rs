//! Random clients, callers and failures. The invariants are checked after every step.
//!
//! `FAULT_ROUNDS` says how many seeds to try, and `FAULT_SEED` which comes first.

mod actions;

use std::collections::{BTreeSet, HashSet};

use fastrand::Rng;
use wardroom_proto::Role;
use wardroom_proto::api::Standing;
use wardroom_store::{Account, ChannelId, ChannelRecord};

use super::*;

const STEPS: usize = 1500;
/// They hold only while the actions stay as they are.
const SEEDS_THAT_FOUND_FAULTS: [u64; 2] = [101, 198];

/// What the commits that succeeded have added up to.
#[derive(Default)]
struct Stored {
    log: Vec<Arc<Entry>>,
    ids: HashSet<String>,
    accounts: BTreeMap<AccountId, Account>,
    channels: BTreeMap<ChannelId, ChannelRecord>,
}

impl Stored {
    fn add(&mut self, commit: &Commit) {
        for entry in &commit.entries {
            let (last, id) = (self.log.last().map(|last| last.msgid()), entry.msgid());
            assert!(last.is_none_or(|last| last.seq() < id.seq() && last.at() < id.at()));
            self.ids.insert(id.to_string());
            self.log.push(entry.clone());
        }
        for change in &commit.changes {
            match change {
                Change::PutAccount(account) => {
                    _ = self.accounts.insert(account.id, *account.clone())
                }
                Change::DeleteAccount(id, _) => _ = self.accounts.remove(id),
                Change::PutChannel(record) => _ = self.channels.insert(record.id, *record.clone()),
                Change::DeleteChannel { id, .. } => _ = self.channels.remove(id),
                Change::Enqueue {
                    seq,
                    standing: Standing::Instruction | Standing::Command,
                    ..
                } => {
                    let entry = commit.entries.iter().find(|entry| entry.seq() == *seq).unwrap();
                    let sender = entry.message().unwrap();
                    assert!(
                        matches!(sender.role, Role::Operator | Role::Orchestrator),
                        "{sender:?} steers"
                    );
                }
                _ => {}
            }
        }
    }
}

struct World {
    dice: Rng,
    core: Core,
    now: Now,
    ids: SlotMap<ConnId, ()>,
    open: Vec<ConnId>,
    jobs: Vec<(ConnId, Job)>,
    committing: Option<Commit>,
    stored: Stored,
    unsettled: BTreeSet<u64>,
    last_ticket: u64,
    /// All that has come out.
    commits: Vec<Commit>,
    outputs: Vec<Output>,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut dice = Rng::with_seed(seed);
        let Sim { core, now, .. } = Sim::new(|settings| {
            (settings.open, settings.messages_per_second) = (dice.bool(), dice.u32(..2) * 5);
        });
        let channels = core.state.channels.iter().map(|(id, each)| (*id, each.record.clone()));
        let stored = Stored { channels: channels.collect(), ..Stored::default() };
        let (ids, open, jobs, committing, unsettled, last_ticket, commits, outputs) =
            Default::default();
        Self {
            dice,
            core,
            now,
            ids,
            open,
            jobs,
            committing,
            stored,
            unsettled,
            last_ticket,
            commits,
            outputs,
        }
    }

    fn input(&mut self, input: Input) {
        self.core.handle(input, self.now);
        self.carry_out();
    }

    fn perform<O: Operation>(&mut self, operation: O) -> Result<O::Output, Refusal> {
        self.last_ticket += 1;
        self.unsettled.insert(self.last_ticket);
        let result = self.core.perform(operation, Ticket(self.last_ticket), self.now);
        self.carry_out();
        result
    }

    /// Does what the driver would, and checks what it can.
    fn carry_out(&mut self) {
        self.core.check_invariants();
        self.jobs.extend(self.core.take_jobs());
        if let Some(commit) = self.core.next_commit() {
            self.commits.push(commit.clone());
            assert!(self.committing.replace(commit).is_none());
        }
        for output in self.core.take_outputs() {
            // A disconnection cannot be undone, so its QUIT is shown whatever the store does.
            for line in output.checked_lines().iter().filter(|line| line.verb != "QUIT") {
                assert!(
                    line.tag("msgid").is_none_or(|id| self.stored.ids.contains(&*id)),
                    "{line:?} is not stored"
                );
            }
            match output {
                Output::Close(conn) => self.open.retain(|open| *open != conn),
                Output::Settled(Ticket(ticket), _) => assert!(self.unsettled.remove(&ticket)),
                _ => {}
            }
            self.outputs.push(output);
        }
        if self.committing.is_none() {
            let (state, stored) = (&self.core.state, &self.stored);
            assert!(
                state.accounts.values().map(Box::as_ref).eq(stored.accounts.values()),
                "accounts differ from the store's"
            );
            assert!(
                state.channels.values().map(|each| &each.record).eq(stored.channels.values()),
                "channels differ from the store's"
            );
        }
    }

    fn end_commit(&mut self, succeeds: bool) {
        let Some(commit) = self.committing.take() else { return };
        if succeeds {
            self.stored.add(&commit);
        }
        self.input(if succeeds {
            Input::Committed
        } else {
            Input::CommitFailed("disk full".into())
        });
    }

    fn finish_job(&mut self) {
        let Some(index) = self.dice.choice(0..self.jobs.len()) else { return };
        let (conn, job) = self.jobs.remove(index);
        let result = match job {
            Job::CheckPassword(attempt, password) => {
                let correct = secrets::verify(&attempt.proof, &password);
                JobResult::PasswordChecked(attempt, correct)
            }
            Job::Read(purpose, lookups) => {
                let is_wanted = |entry: &&Arc<Entry>| {
                    lookups.iter().any(|lookup| match lookup {
                        Lookup::Entry(seq) => entry.seq() == *seq,
                        Lookup::Page(Conversation::Channel(id), _) => {
                            entry.parties.channel == Some(*id) && entry.message().is_some()
                        }
                        Lookup::Page(..) => false,
                    })
                };
                JobResult::Read(
                    purpose,
                    Ok(self
                        .stored
                        .log
                        .iter()
                        .filter(is_wanted)
                        .map(|entry| Entry::clone(entry))
                        .collect()),
                )
            }
            Job::PostOnce(_, post) => {
                JobResult::Posted(self.perform(*post).map(|entry| entry.msgid()))
            }
        };
        self.input(Input::JobDone(conn, result.into()));
    }

    fn pass_time(&mut self) {
        let time = Duration::from_secs(if self.dice.u8(..10) == 0 { 70 } else { 1 });
        self.now.uptime += time;
        // The wall clock is sometimes set back.
        self.now.wall =
            if self.dice.u8(..20) == 0 { self.now.wall - time } else { self.now.wall + time };
        self.input(Input::Tick);
    }

    fn run(mut self) -> Self {
        for _ in 0..STEPS {
            match self.dice.u8(..100) {
                _ if self.core.can_resume() => self.input(Input::Resume),
                0..35 => self.send_line(),
                35..55 => self.call(),
                55..61 => self.connect(),
                61..62 => self.lose_connection(),
                62..72 => self.finish_job(),
                72..75 => self.pass_time(),
                75..79 => self.end_commit(false),
                _ => self.end_commit(true),
            }
        }
        self.input(Input::Shutdown);
        while self.committing.is_some() {
            self.end_commit(true);
        }
        assert!(self.unsettled.is_empty() && self.open.is_empty());
        self
    }
}

#[test]
fn the_invariants_hold_after_every_step_and_a_replay_gives_the_same_bytes() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, rounds): (u64, u64) = (number("FAULT_SEED", 0), number("FAULT_ROUNDS", 40));
    let mut messages = 0;
    for seed in (first..first + rounds).chain(SEEDS_THAT_FOUND_FAULTS) {
        println!("FAULT_SEED={seed}");
        let (one, other) = (World::new(seed).run(), World::new(seed).run());
        assert!(one.commits == other.commits && one.outputs == other.outputs);
        messages += one.stored.log.iter().filter(|entry| entry.message().is_some()).count();
    }
    assert!(messages as u64 > 10 * rounds, "the clients got little done: {messages} messages");
}
