use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::webhook::{BodyFormat, Destination, Trigger, Webhook, Webhooks};
use wardroom_proto::{ChannelName, Kind, Nick, Secret};

exhaustive!(Trigger { Blocked, Finished, Mention, Message });
implements!(Trigger: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Trigger] = Trigger::ALL;
function!(const fn Trigger::as_str(trigger: Trigger) -> &'static str);

exhaustive!(BodyFormat { Json, Ntfy, Slack });
implements!(
    BodyFormat: Copy, Debug, Default, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize
);
const _: &[BodyFormat] = BodyFormat::ALL;
function!(const fn BodyFormat::as_str(body_format: BodyFormat) -> &'static str);

literal!(Destination {
    url: String,
    format: BodyFormat,
    events: Vec<Trigger>,
    channels: Vec<ChannelName>,
    kinds: Vec<Kind>,
    nicks: Vec<Nick>,
});
implements!(Destination: Clone, Debug, DeserializeOwned, PartialEq, Serialize);

literal!(Webhook {
    id: String,
    destination: Destination,
    secret: Option<Secret>,
    last_error: Option<String>,
});
implements!(Webhook: Clone, Debug, DeserializeOwned, Serialize);

literal!(Webhooks { webhooks: Vec<Webhook> });
implements!(Webhooks: Clone, Debug, DeserializeOwned, Serialize);
