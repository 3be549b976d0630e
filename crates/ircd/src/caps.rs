//! IRCv3 capabilities.

macro_rules! capabilities {
    ($($cap:ident = $name:literal $value:literal,)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Cap { $($cap,)+ }

        /// Each capability with its name and the value that `CAP LS 302` shows.
        pub(crate) const OFFERED: &[(Cap, &str, &str)] = &[$((Cap::$cap, $name, $value),)+];
    };
}

capabilities! {
    AccountNotify = "account-notify" "",
    AccountTag = "account-tag" "",
    AwayNotify = "away-notify" "",
    Batch = "batch" "",
    Notify = "cap-notify" "",
    ChatHistory = "draft/chathistory" "",
    Redaction = "draft/message-redaction" "",
    Multiline = "draft/multiline" "max-bytes=65536",
    ReadMarker = "draft/read-marker" "",
    EchoMessage = "echo-message" "",
    ExtendedJoin = "extended-join" "",
    ExtendedMonitor = "extended-monitor" "",
    InviteNotify = "invite-notify" "",
    LabeledResponse = "labeled-response" "",
    MessageTags = "message-tags" "",
    MultiPrefix = "multi-prefix" "",
    Sasl = "sasl" "PLAIN,EXTERNAL",
    ServerTime = "server-time" "",
    SetName = "setname" "",
    StandardReplies = "standard-replies" "",
    UserhostInNames = "userhost-in-names" "",
}

/// These change the bytes of a shared line, or who gets one.
const SHARED: &[Cap] = {
    use Cap::*;
    &[
        AccountNotify,
        AccountTag,
        AwayNotify,
        Batch,
        ExtendedJoin,
        InviteNotify,
        MessageTags,
        Multiline,
        ReadMarker,
        Redaction,
        ServerTime,
        SetName,
    ]
};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Caps(u32);

impl Caps {
    pub(crate) fn has(self, cap: Cap) -> bool {
        self.0 & (1 << cap as u32) != 0
    }

    pub(crate) fn with(self, cap: Cap, enabled: bool) -> Self {
        Self(self.0 & !(1 << cap as u32) | u32::from(enabled) << cap as u32)
    }

    /// Connections with equal variants share their lines.
    pub(crate) fn variant(self) -> Self {
        SHARED.iter().fold(Self::default(), |variant, cap| variant.with(*cap, self.has(*cap)))
    }
}
