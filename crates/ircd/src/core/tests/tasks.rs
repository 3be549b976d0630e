use wardroom_proto::task::{Dependency, NewTask, Outcome, TaskId};

use super::*;
use crate::core::ops::{Authenticate, ClaimTask, CreateTasks, EndWork};

const FIRST: TaskId = TaskId(1);

fn caller(name: &str) -> Caller {
    Caller::new(&token(name))
}

/// Two workers, and two tasks of which the second waits for the first. ann holds that.
fn board() -> Sim {
    let mut sim = Sim::new(|_| {});
    ["ann", "bob"].into_iter().for_each(|name| sim.register(name, false));
    for depends_on in [vec![], vec![Dependency::Task(FIRST)]] {
        let task = NewTask { title: "t".into(), depends_on, ..NewTask::default() };
        sim.perform(CreateTasks(caller("admin"), vec![task])).unwrap();
    }
    sim.perform(ClaimTask(caller("ann"), FIRST)).unwrap();
    sim
}

fn done(by: &str) -> EndWork {
    EndWork { caller: caller(by), id: FIRST, outcome: Outcome::Done, note: String::new() }
}

#[test]
fn a_claim_lasts_while_its_holder_is_online_and_no_longer() {
    let mut sim = board();
    for _ in 0..5 {
        sim.wait(100);
        sim.perform(Authenticate(caller("ann"))).unwrap();
    }
    sim.wait(119);
    assert!(sim.perform(ClaimTask(caller("bob"), FIRST)).is_err());
    sim.wait(2);
    sim.perform(ClaimTask(caller("bob"), FIRST)).unwrap();
    assert!(sim.perform(done("ann")).is_err());
    sim.perform(done("bob")).unwrap();
}

#[test]
fn a_finish_that_cannot_be_stored_frees_nothing() {
    let mut sim = board();
    sim.core.perform(done("ann"), Ticket(0), sim.now).unwrap();
    sim.fail_commit();
    assert!(sim.perform(ClaimTask(caller("bob"), TaskId(2))).is_err());
    sim.perform(done("ann")).unwrap();
    sim.perform(ClaimTask(caller("bob"), TaskId(2))).unwrap();
}
