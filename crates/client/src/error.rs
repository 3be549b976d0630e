/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The client's own settings are unusable.
    #[error("{0}")]
    Setup(String),
    /// No answer came. The request may or may not have been carried out.
    #[error("cannot reach {address}: {cause}")]
    Unreachable {
        /// What was tried.
        address: String,
        /// What went wrong.
        cause: String,
    },
    /// The server said no.
    #[error("{message}")]
    Refused {
        /// The HTTP status.
        status: u16,
        /// The server's stable word for the cause.
        code: String,
        /// The server's explanation.
        message: String,
    },
    /// The answer was not a wardroom server's.
    #[error("{address} did not answer as a wardroom server does: {cause}")]
    Unexpected {
        /// What answered.
        address: String,
        /// What was wrong with the answer.
        cause: String,
    },
}

impl Error {
    /// The HTTP status, if the server refused.
    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Refused { status, .. } => Some(*status),
            _ => None,
        }
    }

    pub(crate) fn is_standby(&self) -> bool {
        matches!(self, Self::Refused { code, .. } if code == wardroom_proto::api::STANDBY_CODE)
    }

    /// Whether the same call may succeed later.
    pub fn is_transient(&self) -> bool {
        match self {
            Self::Setup(_) => false,
            Self::Unreachable { .. } | Self::Unexpected { .. } => true,
            Self::Refused { status, .. } => matches!(status, 408 | 429 | 500..),
        }
    }
}

/// The innermost cause says the most: "connection refused", not "error sending request".
pub(crate) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}
