use std::time::Duration;

use reqwest::StatusCode;
use reqwest::header::HeaderMap;
use serde_json::Value;

#[derive(Debug, thiserror::Error)]
#[error("the backend {backend} {cause}")]
pub struct Error {
    pub backend: String,
    pub cause: Cause,
}

/// Each message completes a sentence that begins "the backend NAME".
#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error("is not set up: {0}")]
    Setup(String),
    #[error("cannot be reached: {0}")]
    Unreachable(String),
    #[error("timed out after {0:?}")]
    Timeout(Duration),
    #[error("answered {status}: {message}")]
    Status { status: StatusCode, message: String, retry_after: Option<Duration> },
    #[error("refused to answer: {0}")]
    Refused(String),
    #[error("gave an empty answer")]
    Empty,
    #[error("has no model that passes `allow` and `block`; give its `model`")]
    NoModel,
    #[error("gave an answer that cannot be read: {0}")]
    Unreadable(String),
}

impl Cause {
    pub(crate) fn of_status(status: StatusCode, headers: &HeaderMap, body: &str) -> Self {
        let json: Value = serde_json::from_str(body).unwrap_or_default();
        let message = ["/error/message", "/error", "/message", "/Message"]
            .iter()
            .find_map(|path| json.pointer(path)?.as_str());
        let message = if status.is_redirection() {
            "redirects are not followed"
        } else {
            message.unwrap_or("no reason was given")
        };
        Self::Status { status, message: message.into(), retry_after: crate::retry_after(headers) }
    }

    /// Whether the same call may succeed later.
    pub fn may_pass(&self) -> bool {
        match self {
            Self::Unreachable(_) | Self::Timeout(_) => true,
            Self::Status { status, .. } => matches!(status.as_u16(), 408 | 429 | 500..),
            _ => false,
        }
    }

    pub(crate) fn retry_after(&self) -> Option<Duration> {
        match self {
            Self::Status { retry_after, .. } => *retry_after,
            _ => None,
        }
    }
}

/// The innermost cause says the most, and leaves the address out.
impl From<reqwest::Error> for Cause {
    fn from(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let causes =
            std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
        Self::Unreachable(causes.last().map(ToString::to_string).unwrap_or_default())
    }
}
