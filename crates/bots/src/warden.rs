//! warden: on a flood or a malformed envelope, warns, then mutes, then kicks.

use std::collections::HashMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_engine::ops::bots::{Author, Move, Sanction};
use wardroom_model::Entry;
use wardroom_proto::envelope::Malformed;
use wardroom_proto::{Event, EventKind, Period, Timestamp};

use crate::bot::{Bot, BotResult, Turn, author, now};
use crate::rate_limit::{
    author_channel_key, is_malformed, is_mirrored, moderated_message, person_channel_key,
};
use crate::settings::{seconds, settings};

settings! {
    Warden {
        enabled: bool = true,
        rate: Rate = Rate::default(),
        /// A relay that was cut off sends all that it has held at once.
        mirror_rate: MirrorRate = MirrorRate::default(),
        /// An offence is remembered for this long.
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
    records: HashMap<String, SenderRecord>,
    latest: Timestamp,
}

/// This tracks one sender in one channel. `said` and `mirrored` are token buckets, each kept as the
/// time when it will be full again.
#[derive(Default, Serialize, Deserialize)]
struct SenderRecord {
    said: Timestamp,
    mirrored: Timestamp,
    strikes: u8,
    forgiven_at: Timestamp,
}

/// Takes one message from a bucket. An offence refills it, so each strike needs a new flood.
fn exceeds_rate(full_at: &mut Timestamp, at: Timestamp, per_second: f64, burst: u32) -> bool {
    let cost = Duration::from_secs_f64(per_second.recip());
    let after = at.max(*full_at) + cost;
    let exceeds_rate = after > at + cost * burst;
    *full_at = if exceeds_rate { at } else { after };
    exceeds_rate
}

impl Bot for Warden {
    const NAME: &str = "warden";
    const DESCRIPTION: &str = "Warns, then mutes, then kicks on a flood or a malformed envelope";
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, turn: &mut Turn) -> BotResult {
        if let Some(Event { kind: EventKind::Nick { new_nick }, .. }) = entry.event()
            && let Some(record) = memory.records.remove(&author_channel_key(entry))
        {
            let renamed = Author { nick: new_nick.clone(), ..author(entry) };
            memory.records.insert(person_channel_key(entry, &renamed), record);
        }
        let Some((message, (_, channel))) = moderated_message(entry).zip(entry.channel()) else {
            return Ok(());
        };
        let record = memory.records.entry(author_channel_key(entry)).or_default();
        let at = message.at;
        memory.latest = at;
        let is_flood = if is_mirrored(message) {
            let MirrorRate { messages_per_second, burst } = self.mirror_rate;
            exceeds_rate(&mut record.mirrored, at, messages_per_second, burst)
        } else {
            exceeds_rate(&mut record.said, at, self.rate.messages_per_second, self.rate.burst)
        };
        // When warden catches up after a long stop, offences older than the cooldown are ignored.
        if !(is_flood || is_malformed(message)) || at + self.cooldown.0 < now() {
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
        let why: String = if is_flood {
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

    async fn after_batch(&self, memory: &mut Memory, _: &mut Turn) -> BotResult<Option<Duration>> {
        memory.records.retain(|_, record| {
            record.said.max(record.mirrored).max(record.forgiven_at) > memory.latest
        });
        Ok(None)
    }
}
