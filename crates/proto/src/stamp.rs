//! What the log stamps on every entry: a position, an id and a time.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::text::serde_as_text;

/// A position in the log. It only grows, may skip numbers, and is never reused.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    schemars::JsonSchema,
)]
#[serde(transparent)]
pub struct Seq(pub u64);

impl fmt::Display for Seq {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Microseconds since the Unix epoch, written as RFC 3339.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

impl Timestamp {
    /// The time `micros` after the epoch.
    pub const fn from_micros(micros: i64) -> Self {
        Self(micros)
    }

    /// Microseconds since the epoch.
    pub const fn as_micros(self) -> i64 {
        self.0
    }

    /// Whole seconds since the epoch.
    pub const fn as_seconds(self) -> i64 {
        self.0 / 1_000_000
    }
}

impl std::ops::Sub<std::time::Duration> for Timestamp {
    type Output = Self;

    fn sub(self, duration: std::time::Duration) -> Self {
        Self(self.0.saturating_sub(duration.as_micros().try_into().unwrap_or(i64::MAX)))
    }
}

impl std::ops::Add<std::time::Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: std::time::Duration) -> Self {
        Self(self.0.saturating_add(duration.as_micros().try_into().unwrap_or(i64::MAX)))
    }
}

impl From<std::time::SystemTime> for Timestamp {
    fn from(time: std::time::SystemTime) -> Self {
        Self(jiff::Timestamp::try_from(time).unwrap_or_default().as_microsecond())
    }
}

/// Six decimals, unless the format gives a precision.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = jiff::Timestamp::from_microsecond(self.0).unwrap_or_default();
        write!(f, "{time:.*}", f.precision().unwrap_or(6))
    }
}

impl FromStr for Timestamp {
    type Err = jiff::Error;

    fn from_str(text: &str) -> Result<Self, jiff::Error> {
        // An offset's `+` that was not escaped in a query arrives as a space.
        let spaced = text
            .rsplit_once(' ')
            .filter(|(time, offset)| time.contains(':') && offset.len() == "01:00".len());
        let mut text = spaced.map_or(text.to_owned(), |(time, offset)| format!("{time}+{offset}"));
        // jiff reads nine decimals, and years up to part of 9999.
        if let Some(start) = text.find('.').map(|dot| dot + 1) {
            let digits = text[start..].bytes().take_while(u8::is_ascii_digit).count();
            text.drain(start + digits.min(6)..start + digits);
        }
        if text.starts_with("9999-12-3") {
            text.replace_range(..4, "9998");
        }
        Ok(Self(text.parse::<jiff::Timestamp>()?.as_microsecond()))
    }
}

/// The id of a log entry. Treat its text as opaque.
///
/// It holds the entry's position, so finding one needs no index, and its time, so that an id
/// from another server or from before a restore never names the wrong entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct MsgId {
    seq: Seq,
    at: Timestamp,
}

impl MsgId {
    /// The id of the entry with this position and time.
    pub const fn new(seq: Seq, at: Timestamp) -> Self {
        Self { seq, at }
    }

    /// Where the entry is in the log.
    pub const fn seq(self) -> Seq {
        self.seq
    }

    /// When the entry was written.
    pub const fn at(self) -> Timestamp {
        self.at
    }
}

/// Text that is not a [`MsgId`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a message id")]
pub struct InvalidMsgId(String);

impl fmt::Display for MsgId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x}-{:x}", self.at.0, self.seq.0)
    }
}

impl FromStr for MsgId {
    type Err = InvalidMsgId;

    fn from_str(text: &str) -> Result<Self, InvalidMsgId> {
        let parse = || {
            let (at, seq) = text.split_once('-')?;
            let at = Timestamp(i64::from_str_radix(at, 16).ok()?);
            Some(Self { seq: Seq(u64::from_str_radix(seq, 16).ok()?), at })
        };
        parse().ok_or_else(|| InvalidMsgId(text.into()))
    }
}

serde_as_text!(Timestamp, "A time in RFC 3339");
serde_as_text!(MsgId, "The id of a log entry");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_have_six_decimals_or_three_for_irc() {
        let at: Timestamp = "2026-12-21T06:00:00.1209+01:00".parse().unwrap();
        assert_eq!(at.to_string(), "2026-12-21T05:00:00.120900Z");
        assert_eq!(format!("{at:.3}"), "2026-12-21T05:00:00.120Z");
    }

    #[test]
    fn every_form_of_a_time_is_read() {
        assert!("9999-12-31T23:59:59Z".parse::<Timestamp>().is_ok());
        for text in [
            "2026-12-21t05:00:00z",
            "2026-12-21 05:00:00Z",
            "2026-12-21T06:00:00 01:00",
            "2026-12-21 00:00:00.000000999999-05:00",
            "2026-12-21T05:00:00-00:00",
        ] {
            assert_eq!(
                text.parse::<Timestamp>().unwrap().to_string(),
                "2026-12-21T05:00:00.000000Z"
            );
        }
    }

    #[test]
    fn a_message_id_survives_its_text() {
        let id = MsgId::new(Seq(42), Timestamp(1_797_828_864_174_000));
        assert_eq!(id.to_string().parse(), Ok(id));
        assert!("42".parse::<MsgId>().is_err());
    }
}
