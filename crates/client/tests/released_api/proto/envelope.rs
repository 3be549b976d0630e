use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use wardroom_proto::envelope::{Envelope, Malformed, NewEnvelope};
use wardroom_proto::{Nick, Seq, Timestamp};

literal!(Envelope {
    v: u8,
    kind: String,
    id: String,
    from: String,
    to: Vec<String>,
    ts: i64,
    payload: Option<Value>,
});
implements!(Envelope: Clone, Debug, DeserializeOwned, PartialEq, Serialize);
function!(fn Envelope::all_in(text: &str) -> impl Iterator<Item = Envelope>);
function!(fn Envelope::quote(text: String) -> String);
function!(fn Envelope::parse(text: &str) -> Option<Result<Envelope, Malformed>>);

const _: Malformed = Malformed;
implements!(Malformed: Copy, Eq, std::error::Error);

literal!(NewEnvelope { kind: String, to: Vec<String>, payload: Option<Value> });
implements!(NewEnvelope: Clone, Debug, Default, DeserializeOwned, Serialize);
function!(fn NewEnvelope::seal(
    new_envelope: NewEnvelope,
    from: &Nick,
    seq: Seq,
    at: Timestamp,
) -> Envelope);
