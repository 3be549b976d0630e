use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::engagement::{Config, Engagement, Payload, RateLimit, Signed, Terms, Verdict};
use wardroom_proto::{ChannelName, Nick, Role};

literal!(Signed { payload: Payload, signature: String });
implements!(Signed: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(Payload { v: u8, nick: Nick, role: Role, config: Config, issued_at: String });
implements!(Payload: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(Config { channels: Vec<ChannelName>, terms: Terms });
implements!(Config: Clone, Debug, Default, DeserializeOwned, PartialEq, Serialize);

literal!(Terms {
    ops_channels: Vec<ChannelName>,
    permissions: Vec<String>,
    rate_limit: RateLimit,
    engagement: Engagement,
    system_prompt: String,
    model: String,
    temperature: Option<f64>,
    tool_allowlist: Vec<String>,
});
implements!(Terms: Clone, Debug, Default, DeserializeOwned, PartialEq, Serialize);

literal!(RateLimit { messages_per_second: Option<f64>, burst: Option<u32> });
implements!(RateLimit: Copy, Debug, Default, DeserializeOwned, PartialEq, Serialize);

literal!(Engagement { respond_to_types: Vec<String>, ignore_nicks: Vec<String> });
implements!(Engagement: Clone, Debug, Default, DeserializeOwned, PartialEq, Serialize);

literal!(Verdict { valid: bool });
implements!(Verdict: Copy, Debug, DeserializeOwned, Serialize);
