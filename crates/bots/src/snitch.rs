//! snitch: reports floods, join and part cycling, and repeated malformed envelopes. It never acts.

use std::collections::HashMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_proto::api::{Post, Target};
use wardroom_proto::{ChannelName, EventKind, Nick, Period, Timestamp};
use wardroom_service::ops::Move;
use wardroom_store::Entry;

use crate::bot::{Bot, Failure, Outcome, Turn, author, status};
use crate::pace::{Cooldowns, is_malformed, is_mirrored, key_in_channel, moderated};
use crate::settings::{moderation_channel, seconds, settings};

/// Cycling and envelopes are counted within this, and one offence is reported once in it.
const WINDOW: Duration = Duration::from_secs(60);

settings! {
    Snitch {
        enabled: bool = true,
        /// `#moderation`, unless this or `alert_nicks` is given.
        alert_channel: Option<ChannelName> = None,
        alert_nicks: Vec<Nick> = Vec::new(),
        /// More than this within `flood_window` is a flood.
        flood_messages: usize = 20,
        flood_window: Period = seconds(10),
        joinpart_threshold: usize = 5,
        malformed_threshold: usize = 3,
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// When each thing that someone did stops counting.
    recent: HashMap<String, Vec<Timestamp>>,
    reported: Cooldowns,
    latest: Timestamp,
}

impl Memory {
    /// Tells whether this makes `threshold`, and has not been reported.
    fn count(&mut self, what: &str, entry: &Entry, window: Duration, threshold: usize) -> bool {
        let (key, at) = (format!("{what} {}", key_in_channel(entry)), entry.msgid().at());
        self.latest = at;
        let ends = self.recent.entry(key.clone()).or_default();
        ends.retain(|end| *end > at);
        ends.push(at + window);
        if ends.len() < threshold {
            return false;
        }
        ends.clear();
        self.reported.begin(key, at, WINDOW).is_ok()
    }
}

impl Snitch {
    fn offence(&self, memory: &mut Memory, entry: &Entry) -> Option<String> {
        if let Some(message) = moderated(entry).filter(|message| !is_mirrored(message)) {
            let floods = memory.count("flood", entry, self.flood_window.0, self.flood_messages + 1);
            if is_malformed(message)
                && memory.count("malformed", entry, WINDOW, self.malformed_threshold)
            {
                return Some(format!("{} malformed envelopes", self.malformed_threshold));
            }
            return floods.then(|| {
                format!("flood: over {} messages in {}", self.flood_messages, self.flood_window)
            });
        }
        // A relay that reconnects joins again without parting, so each part counts with its join.
        let is_part = matches!(entry.event()?.kind, EventKind::Part { .. });
        let cycles =
            is_part && memory.count("part", entry, WINDOW, self.joinpart_threshold.div_ceil(2));
        cycles.then(|| {
            format!("join/part cycling: {} or more within a minute", self.joinpart_threshold)
        })
    }
}

impl Bot for Snitch {
    const NAME: &str = "snitch";
    const JOB: &str = "Reports floods, join and part cycling, and repeated malformed envelopes";
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, turn: &mut Turn) -> Outcome {
        let Some((offence, (_, about))) = self.offence(memory, entry).zip(entry.channel()) else {
            return Ok(());
        };
        let text = format!("[snitch] {} in {about}: {offence}", author(entry).nick);
        let channel = self
            .alert_channel
            .clone()
            .or_else(|| self.alert_nicks.is_empty().then(moderation_channel));
        turn.moves.extend(channel.map(|name| Move::Report {
            about: about.clone(),
            to: Target::Channel(name),
            post: status(text.clone()),
        }));
        for nick in &self.alert_nicks {
            let post = Post { text: text.clone(), ..Post::default() };
            turn.moves.push(Move::Report {
                about: about.clone(),
                to: Target::Nick(nick.clone()),
                post,
            });
        }
        Ok(())
    }

    async fn settle(&self, memory: &mut Memory, _: &mut Turn) -> Result<Option<Duration>, Failure> {
        memory.recent.retain(|_, ends| ends.last().is_some_and(|end| *end > memory.latest));
        Ok(None)
    }
}
