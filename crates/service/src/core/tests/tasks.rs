use wardroom_engine::ops::tasks;
use wardroom_proto::task::{Dependency, NewTask, Outcome, Task, TaskId};

use super::*;

const FIRST: TaskId = TaskId(1);

/// Two workers, and two tasks of which the second waits for the first. ann holds that.
fn board() -> Sim {
    let mut sim = Sim::new(|_| {});
    ["ann", "bob"].into_iter().for_each(|name| sim.register(name, false));
    for depends_on in [vec![], vec![Dependency::Task(FIRST)]] {
        let task = NewTask { title: "t".into(), depends_on, ..NewTask::default() };
        sim.call("admin", |step, who| tasks::create(step, who, &[task])).unwrap();
    }
    sim.call("ann", |step, who| tasks::claim(step, who, FIRST)).unwrap();
    sim
}

fn done(step: &mut Step, who: &Authority) -> Result<Task, Refusal> {
    tasks::end_work(step, who, FIRST, Outcome::Done, String::new())
}

#[test]
fn a_claim_lasts_while_its_holder_is_online_and_no_longer() {
    let mut sim = board();
    for _ in 0..5 {
        sim.wait(100);
        sim.call("ann", |_, _| Ok(())).unwrap();
    }
    sim.wait(119);
    assert!(sim.call("bob", |step, who| tasks::claim(step, who, FIRST)).is_err());
    sim.wait(2);
    sim.call("bob", |step, who| tasks::claim(step, who, FIRST)).unwrap();
    assert!(sim.call("ann", done).is_err());
    sim.call("bob", done).unwrap();
}

#[test]
fn a_finish_that_cannot_be_stored_frees_nothing() {
    let mut sim = board();
    sim.core.perform(as_caller("ann", done), |result| {
        assert!(matches!(result, Err(Refusal::StoreFailed(_))))
    });
    sim.fail_commit();
    assert!(sim.call("bob", |step, who| tasks::claim(step, who, TaskId(2))).is_err());
    sim.call("ann", done).unwrap();
    sim.call("bob", |step, who| tasks::claim(step, who, TaskId(2))).unwrap();
}
