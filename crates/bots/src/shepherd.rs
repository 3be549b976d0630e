//! shepherd: hands ready tasks to idle workers.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_proto::task::{TaskId, TaskState};
use wardroom_proto::{EventKind, Period, Timestamp};
use wardroom_service::ops::{MatchIdleWorkers, Move};
use wardroom_store::{AccountId, Entry};

use crate::bot::{Bot, Failure, Outcome, Turn, now};
use crate::settings::{Channels, seconds, settings};

settings! {
    Shepherd {
        enabled: bool = false,
        channels: Channels = Channels::default(),
        /// How long a worker has to claim what it is handed.
        patience: Period = seconds(120),
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    offers: BTreeMap<TaskId, Offer>,
    /// Workers who let an offer lapse or gave a task back, and until when they get no other.
    resting: Vec<(AccountId, Timestamp)>,
    /// Whether nothing has happened since the last look that could make a match.
    #[serde(skip)]
    is_settled: bool,
}

#[derive(Serialize, Deserialize)]
struct Offer {
    worker: AccountId,
    /// `None` once it is claimed.
    lapses: Option<Timestamp>,
}

impl Bot for Shepherd {
    const NAME: &str = "shepherd";
    const JOB: &str = "Hands ready tasks to idle workers";
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, _: &mut Turn) -> Outcome {
        let Some(event) = entry.event() else { return Ok(()) };
        memory.is_settled &= !matches!(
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
                // It would be handed the same task again at once.
                (TaskState::Ready, None) => {
                    memory.resting.push((offer.worker, event.at + self.patience.0));
                    memory.offers.remove(&id);
                }
                _ => _ = memory.offers.remove(&id),
            }
        }
        Ok(())
    }

    async fn settle(
        &self,
        memory: &mut Memory,
        turn: &mut Turn,
    ) -> Result<Option<Duration>, Failure> {
        let (now, patience) = (now(), self.patience.0);
        let has_lapsed =
            |_: &TaskId, offer: &mut Offer| offer.lapses.is_some_and(|time| time <= now);
        for (task, Offer { worker, .. }) in memory.offers.extract_if(.., has_lapsed) {
            turn.moves.push(Move::Offer { task, from: Some(worker), to: None });
            memory.resting.push((worker, now + patience));
        }
        memory.is_settled &= memory.resting.extract_if(.., |(_, until)| *until <= now).count() == 0;
        if !std::mem::replace(&mut memory.is_settled, true) {
            let passed_over = memory.resting.iter().map(|(worker, _)| *worker).collect();
            let matching = MatchIdleWorkers { passed_over, channels: self.channels.0.clone() };
            for (task, worker) in turn.hub().perform(matching).await? {
                turn.moves.push(Move::Offer { task, from: None, to: Some(worker) });
                memory.offers.insert(task, Offer { worker, lapses: Some(now + patience) });
            }
        }
        let lapses = memory.offers.values().filter_map(|offer| offer.lapses);
        let next = lapses.chain(memory.resting.iter().map(|(_, until)| *until)).min();
        Ok(next.map(|time| Duration::from_micros(time.as_micros().abs_diff(now.as_micros()))))
    }
}
