//! IRCv3 capabilities.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cap {
    AccountTag,
    Batch,
    EchoMessage,
    MessageTags,
    Multiline,
    Sasl,
    ServerTime,
}

/// Each capability with its name and the value that `CAP LS 302` shows.
pub(super) const OFFERED: &[(Cap, &str, &str)] = &[
    (Cap::AccountTag, "account-tag", ""),
    (Cap::Batch, "batch", ""),
    (Cap::Multiline, "draft/multiline", "max-bytes=65536"),
    (Cap::EchoMessage, "echo-message", ""),
    (Cap::MessageTags, "message-tags", ""),
    (Cap::Sasl, "sasl", "PLAIN"),
    (Cap::ServerTime, "server-time", ""),
];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Caps(u32);

impl Caps {
    pub(super) fn has(self, cap: Cap) -> bool {
        self.0 & (1 << cap as u32) != 0
    }

    pub(super) fn with(self, cap: Cap, enabled: bool) -> Self {
        Self(self.0 & !(1 << cap as u32) | u32::from(enabled) << cap as u32)
    }

    /// Only what changes the bytes of a shared line. Connections with equal variants share them.
    pub(super) fn variant(self) -> Self {
        self.with(Cap::EchoMessage, false).with(Cap::Sasl, false)
    }
}
