use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::command::{Command, Verb};
use wardroom_proto::mention::Mention;

exhaustive!(Verb {
    Stop,
    Status,
    Pause,
    Resume,
    Part,
    Channels,
    Quit,
    Help,
    Approve,
    Deny,
    Keys,
    Screen,
    Join,
});
implements!(Verb: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Verb] = Verb::ALL;
function!(const fn Verb::as_str(verb: Verb) -> &'static str);

literal!(Command { verb: Verb, argument: String });
implements!(Command: Clone, Debug, DeserializeOwned, Eq, Serialize);
function!(fn Command::find(text: &str, is_direct: bool) -> Option<(Option<Mention<'_>>, Command)>);
function!(fn Command::split_argument(command: &Command) -> (&str, &str));
