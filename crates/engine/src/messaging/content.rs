//! What a message may hold.

use serde_json::Value;
use wardroom_proto::api::Post;
use wardroom_proto::envelope::Envelope;
use wardroom_proto::{MAX_META_BYTES, MAX_TEXT_BYTES, Nick};

use crate::identity::Speaker;
use crate::policy::Refusal;

/// This is well below what JSON parsers take, since readers get `meta` inside other objects.
const MAX_META_DEPTH: usize = 32;

pub(crate) fn check_content(post: &Post) -> Result<(), Refusal> {
    let invalid = |why: &str| Err(Refusal::Invalid(why.into()));
    if post.text.bytes().all(|byte| matches!(byte, b'\r' | b'\n')) {
        return invalid("`text` is empty");
    }
    if post.text.len() > MAX_TEXT_BYTES {
        return Err(Refusal::TooLarge { what: "text", limit: MAX_TEXT_BYTES });
    }
    if post.text.contains('\0') {
        return invalid("`text` holds a NUL character; remove it");
    }
    match &post.meta {
        Some(meta) if !meta.is_object() => invalid("`meta` must be a JSON object"),
        Some(meta) if depth(meta) > MAX_META_DEPTH => {
            Err(Refusal::Invalid(format!("`meta` is nested more than {MAX_META_DEPTH} deep")))
        }
        Some(meta) if meta.to_string().len() > MAX_META_BYTES => {
            Err(Refusal::TooLarge { what: "meta", limit: MAX_META_BYTES })
        }
        _ => Ok(()),
    }
}

/// Programs believe an envelope's `from`.
pub(crate) fn check_sender(speaker: &Speaker, text: &str) -> Result<(), Refusal> {
    let is_own =
        |from: Nick| from == speaker.nick || speaker.authority.account_name() == Some(&from);
    if text.contains('{')
        && !Envelope::all_in(text).all(|envelope| envelope.from.parse().is_ok_and(is_own))
    {
        return Err(Refusal::Forbidden(
            "an envelope's `from` must be your own nick; to quote one, put words before it on its line",
        ));
    }
    Ok(())
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
