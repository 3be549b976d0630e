//! scroll: replays a channel's history by direct message.

use std::time::Duration;

use wardroom_proto::{ChannelName, Message, Timestamp};
use wardroom_service::ops::ReadAs;
use wardroom_store::{Bound, Conversation, Entry, Page};

use crate::bot::{Answer, Bot, Failure, Question, Turn};
use crate::pace::{Cooldowns, key_of};
use crate::settings::settings;

const COOLDOWN: Duration = Duration::from_secs(10);
const DEFAULT_LAST: u32 = 50;
const MAX_LAST: u32 = 500;
/// A whole replay must fit in a client's send queue.
const MAX_MESSAGE_BYTES: usize = 2000;

settings! {
    Scroll {
        enabled: bool = true,
    }
}

/// The messages of a channel that a bot may show to an asker, or `None` if it is absent to them.
pub(crate) async fn readable(
    question: &Question<'_>,
    channel: &ChannelName,
    page: Page,
    turn: &Turn,
) -> Result<Option<Vec<Message>>, Failure> {
    let Some((reader, id)) =
        turn.hub().perform(ReadAs(question.asker.clone(), channel.clone())).await?
    else {
        return Ok(None);
    };
    let entries = turn.hub().store().history(Conversation::Channel(id), page).await?;
    let messages =
        entries.into_iter().filter(|entry| reader.may_read(entry)).filter_map(Entry::into_message);
    // A bot's answer reaches an agent's model, and a guest's words never may.
    Ok(Some(
        messages
            .filter(|message| message.may_reach_a_model() || !question.message.role.is_agent())
            .collect(),
    ))
}

fn line(message: &Message) -> String {
    let text = &message.text[..message.text.floor_char_boundary(MAX_MESSAGE_BYTES)];
    let cut = if text.len() < message.text.len() { "…" } else { "" };
    let text = text.lines().flat_map(|line| line.split('\r')).collect::<Vec<_>>().join(" ⏎ ");
    format!("{:.0} <{}> {text}{cut}", message.at, message.nick)
}

fn page(question: &Question<'_>) -> Result<Page, String> {
    let since = question.option::<i64>("since")?.map(|millis| {
        Bound::Time(Timestamp::from_micros(millis.saturating_mul(1000).saturating_sub(1)))
    });
    let limit = question.option("last")?.unwrap_or(DEFAULT_LAST).clamp(1, MAX_LAST);
    Ok(Page {
        after: since,
        before: Some(Bound::Seq(question.message.seq)),
        from_start: false,
        limit,
    })
}

impl Bot for Scroll {
    const NAME: &str = "scroll";
    const JOB: &str = "Replays a channel's history by direct message";
    const USAGE: &str = "Say: replay #CHANNEL [last=50, at most 500] [since=UNIX_MS]";
    type Memory = Cooldowns;

    async fn answer(
        &self,
        asked: &mut Cooldowns,
        question: &Question<'_>,
        turn: &mut Turn,
    ) -> Result<Answer, Failure> {
        let channel = question.words.first().and_then(|name| name.parse::<ChannelName>().ok());
        let Some(channel) = channel.filter(|_| question.verb == "replay") else {
            return Ok(Answer::Help);
        };
        let page = match page(question) {
            Ok(page) => page,
            Err(why) => return Ok(Answer::Text(format!("{why} {}", Self::USAGE))),
        };
        let Some(messages) = readable(question, &channel, page, turn).await? else {
            return Ok(Answer::Text(format!("There is no channel {channel}.")));
        };
        if let Err(left) = asked.begin(key_of(&question.asker), question.message.at, COOLDOWN) {
            return Ok(Answer::Text(format!(
                "The limit is one replay in {COOLDOWN:?}; wait {left}s."
            )));
        }
        let heading = format!("Replay of {channel}: {} messages", messages.len());
        Ok(Answer::Text(
            [heading].into_iter().chain(messages.iter().map(line)).collect::<Vec<_>>().join("\n"),
        ))
    }
}
