use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use jiff::{SignedDuration, Span, SpanRelativeTo};

use crate::text::serde_as_text;

/// A length of time, written as `90s`, `1h30m`, `720h` or `30d`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Period(pub Duration);

/// Text that is not a [`Period`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a length of time like 90s, 12h or 30d, of at most 100 years")]
pub struct InvalidPeriod(String);

impl FromStr for Period {
    type Err = InvalidPeriod;

    fn from_str(text: &str) -> Result<Self, InvalidPeriod> {
        const MAX: Duration = Duration::from_secs(100 * 365 * 24 * 3600);
        let parse = || {
            let span: Span = if text == "0" { Span::new() } else { text.parse().ok()? };
            let duration = span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
            Duration::try_from(duration).ok().filter(|duration| *duration <= MAX)
        };
        parse().map(Self).ok_or_else(|| InvalidPeriod(text.into()))
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let duration = SignedDuration::try_from(self.0).unwrap_or(SignedDuration::MAX);
        f.write_str(&format!("{duration:#}").replace(' ', ""))
    }
}

serde_as_text!(Period, "A length of time, such as 90s, 12h or 30d");

#[test]
fn a_period_is_read_as_go_writes_it_and_in_days() {
    let shown = |text: &str| text.parse::<Period>().ok().map(|period| period.to_string());
    for (text, expected) in [("30d", "720h"), ("1.5h", "1h30m"), ("1h0m0s", "1h"), ("0", "0s")] {
        assert_eq!(shown(text).unwrap(), expected);
    }
    assert_eq!(["-1h", "5", "1 month", "99999d"].map(shown), [None, None, None, None]);
}
