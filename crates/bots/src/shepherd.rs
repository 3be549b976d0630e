//! shepherd: hands ready tasks to idle workers.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_engine::ops::bots::Move;
use wardroom_model::{AccountId, Entry};
use wardroom_proto::task::{TaskId, TaskState};
use wardroom_proto::{EventKind, Period, Timestamp};

use crate::bot::{Bot, BotResult, Turn, now};
use crate::settings::{Channels, seconds, settings};

settings! {
    Shepherd {
        enabled: bool = false,
        channels: Channels = Channels::default(),
        /// A worker has this long to claim a task that it is offered.
        patience: Period = seconds(120),
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    offers: BTreeMap<TaskId, Offer>,
    /// A worker who let an offer lapse or gave a task back gets no offer until this time.
    resting: Vec<(AccountId, Timestamp)>,
    /// This is false when something has happened that could match a task with a worker.
    #[serde(skip)]
    is_up_to_date: bool,
}

#[derive(Serialize, Deserialize)]
struct Offer {
    worker: AccountId,
    /// This is `None` once the task is claimed.
    lapses: Option<Timestamp>,
}

impl Bot for Shepherd {
    const NAME: &str = "shepherd";
    const DESCRIPTION: &str = "Hands ready tasks to idle workers";
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, _: &mut Turn) -> BotResult {
        let Some(event) = entry.event() else { return Ok(()) };
        memory.is_up_to_date &= !matches!(
            event.kind,
            EventKind::Task { .. }
                | EventKind::State { .. }
                | EventKind::Join { .. }
                | EventKind::ChannelChanged
        );
        if let EventKind::Task { id, state } = event.kind
            && let Some(offer) = memory.offers.get_mut(&id)
        {
            match (state, offer.lapses) {
                (TaskState::Claimed, _) => offer.lapses = None,
                (TaskState::Ready, Some(_)) => {}
                // The worker gave the task back, and would otherwise be offered it again at once.
                (TaskState::Ready, None) => {
                    memory.resting.push((offer.worker, event.at + self.patience.0));
                    memory.offers.remove(&id);
                }
                _ => _ = memory.offers.remove(&id),
            }
        }
        Ok(())
    }

    async fn after_batch(
        &self,
        memory: &mut Memory,
        turn: &mut Turn,
    ) -> BotResult<Option<Duration>> {
        let now = now();
        let timeout = self.patience.0;
        let has_lapsed =
            |_: &TaskId, offer: &mut Offer| offer.lapses.is_some_and(|time| time <= now);
        for (task, Offer { worker, .. }) in memory.offers.extract_if(.., has_lapsed) {
            turn.moves.push(Move::Offer { task, from: Some(worker), to: None });
            memory.resting.push((worker, now + timeout));
        }
        memory.is_up_to_date &=
            memory.resting.extract_if(.., |(_, until)| *until <= now).count() == 0;
        if !std::mem::replace(&mut memory.is_up_to_date, true) {
            let passed_over = memory.resting.iter().map(|(worker, _)| *worker).collect();
            let only_in = self.channels.0.clone();
            let pairs = turn.hub().with_step(move |step| {
                step.tasks.match_idle_workers(&step.channels, &step.presence, passed_over, &only_in)
            });
            for (task, worker) in pairs.await? {
                turn.moves.push(Move::Offer { task, from: None, to: Some(worker) });
                memory.offers.insert(task, Offer { worker, lapses: Some(now + timeout) });
            }
        }
        let lapses = memory.offers.values().filter_map(|offer| offer.lapses);
        let next = lapses.chain(memory.resting.iter().map(|(_, until)| *until)).min();
        Ok(next.map(|time| Duration::from_micros(time.as_micros().abs_diff(now.as_micros()))))
    }
}
