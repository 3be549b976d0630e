//! warden: on a flood or a malformed envelope, warns, then mutes, then kicks.

use std::collections::HashMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_proto::envelope::Malformed;
use wardroom_proto::{Event, EventKind, Period, Timestamp};
use wardroom_service::ops::{Move, Person, Sanction};
use wardroom_store::Entry;

use crate::bot::{Bot, Failure, Outcome, Turn, author, now};
use crate::pace::{is_malformed, is_mirrored, key_at, key_in_channel, moderated};
use crate::settings::{seconds, settings};

settings! {
    Warden {
        enabled: bool = true,
        rate: Rate = Rate::default(),
        /// A relay that was cut off sends all that it has held at once.
        mirror_rate: MirrorRate = MirrorRate::default(),
        /// How long an offence is remembered.
        cooldown: Period = seconds(600),
        mute_duration: Period = seconds(120),
    }
}

settings! {
    Rate {
        messages_per_second: f64 = 5.0,
        burst: u32 = 10,
    }
}

settings! {
    MirrorRate {
        messages_per_second: f64 = 100.0,
        burst: u32 = 20_000,
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    records: HashMap<String, Record>,
    latest: Timestamp,
}

/// One sender in one channel. An allowance is kept as the time when it will be full again.
#[derive(Default, Serialize, Deserialize)]
struct Record {
    said: Timestamp,
    mirrored: Timestamp,
    strikes: u8,
    forgiven_at: Timestamp,
}

/// An offence refills the allowance, so that each step takes a flood of its own.
fn overdraws(full_at: &mut Timestamp, at: Timestamp, per_second: f64, burst: u32) -> bool {
    let cost = Duration::from_secs_f64(per_second.recip());
    let after = at.max(*full_at) + cost;
    let overdraws = after > at + cost * burst;
    *full_at = if overdraws { at } else { after };
    overdraws
}

impl Bot for Warden {
    const NAME: &str = "warden";
    const JOB: &str = "Warns, then mutes, then kicks on a flood or a malformed envelope";
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, turn: &mut Turn) -> Outcome {
        if let Some(Event { kind: EventKind::Nick { new_nick }, .. }) = entry.event()
            && let Some(record) = memory.records.remove(&key_in_channel(entry))
        {
            let renamed = Person { nick: new_nick.clone(), ..author(entry) };
            memory.records.insert(key_at(entry, &renamed), record);
        }
        let Some((message, (_, channel))) = moderated(entry).zip(entry.channel()) else {
            return Ok(());
        };
        let (record, at) = (memory.records.entry(key_in_channel(entry)).or_default(), message.at);
        memory.latest = at;
        let floods = if is_mirrored(message) {
            overdraws(
                &mut record.mirrored,
                at,
                self.mirror_rate.messages_per_second,
                self.mirror_rate.burst,
            )
        } else {
            overdraws(&mut record.said, at, self.rate.messages_per_second, self.rate.burst)
        };
        // What it catches up on after a long stop is forgiven already.
        if !(floods || is_malformed(message)) || at + self.cooldown.0 < now() {
            return Ok(());
        }
        record.strikes = if at < record.forgiven_at { record.strikes.saturating_add(1) } else { 1 };
        record.forgiven_at = at + self.cooldown.0;
        let mute = Sanction::Mute(self.mute_duration.0);
        // Over HTTP one need not be in a channel to post there, so a kick alone stops nothing.
        let sanctions = match record.strikes {
            1 => &[Sanction::Warn][..],
            2 => &[mute],
            _ => &[mute, Sanction::Kick],
        };
        let why: String = if floods {
            "you are flooding; slow down".into()
        } else {
            format!("malformed envelope: {Malformed}")
        };
        let punish = |&sanction| Move::Punish {
            channel: channel.clone(),
            who: author(entry),
            sanction,
            why: why.clone(),
            report: None,
        };
        turn.moves.extend(sanctions.iter().map(punish));
        Ok(())
    }

    async fn settle(&self, memory: &mut Memory, _: &mut Turn) -> Result<Option<Duration>, Failure> {
        memory.records.retain(|_, record| {
            record.said.max(record.mirrored).max(record.forgiven_at) > memory.latest
        });
        Ok(None)
    }
}
