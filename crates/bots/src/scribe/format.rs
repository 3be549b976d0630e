//! Writing a message as a record, and finding the records in a file again.

use serde::{Deserialize, Serialize};
use wardroom_proto::envelope::Envelope;
use wardroom_proto::{ChannelName, Message, MsgId};
use wardroom_service::csv_row;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Format {
    Jsonl,
    Csv,
    Text,
}

/// A whole record, and what it is of, unless it is a heading.
pub(super) struct Record<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) of: Option<(MsgId, ChannelName)>,
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    message: &'a Message,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    kind: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a str>,
}

#[derive(Deserialize)]
struct Key {
    msgid: MsgId,
    channel: ChannelName,
}

impl Format {
    pub(super) const ALL: [Self; 3] = [Self::Jsonl, Self::Csv, Self::Text];

    pub(super) fn extension(self) -> &'static str {
        match self {
            Self::Jsonl => "jsonl",
            Self::Csv => "csv",
            Self::Text => "log",
        }
    }

    pub(super) fn heading(self) -> Vec<u8> {
        if self == Self::Csv {
            csv_row(&["at", "msgid", "channel", "nick", "kind", "type", "id", "text"])
        } else {
            Vec::new()
        }
    }

    pub(super) fn record(self, message: &Message) -> serde_json::Result<Vec<u8>> {
        let envelope = Envelope::parse(&message.text).and_then(Result::ok);
        let (kind, id) = envelope.as_ref().map(|envelope| (&*envelope.kind, &*envelope.id)).unzip();
        let Message { at, msgid, nick, text, .. } = message;
        let channel = message.channel.as_ref().map_or("", ChannelName::as_str);
        let mut line = match self {
            Self::Jsonl => serde_json::to_vec(&Line { message, kind, id })?,
            Self::Csv => {
                let (kind, id) = (kind.unwrap_or_default(), id.unwrap_or_default());
                return Ok(csv_row(&[
                    &at.to_string(),
                    &msgid.to_string(),
                    channel,
                    nick.as_str(),
                    message.kind.as_str(),
                    kind,
                    id,
                    text,
                ]));
            }
            // One line, which no text can end early or use to drive a terminal.
            Self::Text => {
                let shown = |c: char| {
                    if c.is_control() { c.escape_default().to_string() } else { c.into() }
                };
                format!(
                    "{at} {msgid} {channel} <{nick}> {}",
                    text.chars().map(shown).collect::<String>()
                )
                .into_bytes()
            }
        };
        line.push(b'\n');
        Ok(line)
    }

    /// A record that was cut short by a crash is left out.
    pub(super) fn records(self, file: &[u8]) -> impl Iterator<Item = Record<'_>> {
        let mut is_quoted = false;
        let ends_record = move |byte: &u8| {
            is_quoted ^= self == Self::Csv && *byte == b'"';
            *byte == b'\n' && !is_quoted
        };
        let is_whole = move |bytes: &&[u8]| {
            bytes.ends_with(b"\n")
                && (self != Self::Csv
                    || bytes.iter().filter(|byte| **byte == b'"').count() % 2 == 0)
        };
        file.split_inclusive(ends_record)
            .filter(is_whole)
            .map(move |bytes| Record { bytes, of: self.key(bytes) })
    }

    fn key(self, record: &[u8]) -> Option<(MsgId, ChannelName)> {
        let (msgid, channel) = match self {
            Self::Jsonl => {
                return serde_json::from_slice(record)
                    .ok()
                    .map(|Key { msgid, channel }| (msgid, channel));
            }
            Self::Csv => {
                let cells = csv::ReaderBuilder::new()
                    .has_headers(false)
                    .from_reader(record)
                    .into_records()
                    .next()?
                    .ok()?;
                (cells.get(1)?.parse(), cells.get(2)?.parse())
            }
            Self::Text => {
                let mut words = str::from_utf8(record).ok()?.split(' ').skip(1);
                (words.next()?.parse(), words.next()?.parse())
            }
        };
        msgid.ok().zip(channel.ok())
    }
}
