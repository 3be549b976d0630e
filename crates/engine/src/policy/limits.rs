//! Limits on size that more than one feature or door states.

use super::Refusal;

pub const MAX_CHANNELS_EACH: usize = 100;
/// This holds for each of a channel's lists of bans, exceptions and invitations.
pub const MAX_LIST_ENTRIES: usize = 200;
/// This much still fits on an IRC line after the longest source and channel name.
pub const MAX_TOPIC_BYTES: usize = 300;

/// Checks free text that is shown on one line.
pub(crate) fn check_line(field: &str, text: &str, max_bytes: usize) -> Result<(), Refusal> {
    if text.len() > max_bytes || text.contains(char::is_control) {
        return Err(Refusal::Invalid(format!("`{field}` is one line of up to {max_bytes} bytes")));
    }
    Ok(())
}
