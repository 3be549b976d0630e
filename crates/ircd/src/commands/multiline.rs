//! `draft/multiline`: a batch of lines that is one message.

use wardroom_proto::MAX_TEXT_BYTES;
use wardroom_proto::irc::{Line, tag};

use super::message::{Unsent, parse_target};
use super::{Client, CommandResult};
use crate::caps::Cap;
use crate::context::Context;
use crate::labels::Capture;
use crate::numeric::CommandError;
use crate::rendering::MAX_LINES;

/// A batch that a connection has opened.
pub(crate) struct OpenBatch {
    reference: String,
    /// This is `None` once it has been refused. Its remaining lines are then dropped without a word.
    message: Option<Unsent>,
    has_lines: bool,
    /// If the opening line had a label, what the whole batch causes is its response.
    capture: Option<Capture>,
}

fn invalid(text: &str) -> CommandError {
    CommandError::standard("BATCH", "MULTILINE_INVALID", &[], text)
}

pub(super) fn batch(cx: &mut Context, client: Client, line: &Line) -> CommandResult {
    let open = cx.irc.conns[client.conn].batch.take();
    if let Some(reference) = line.params[0].strip_prefix('-') {
        let open = open.filter(|open| open.reference == reference);
        let open = open.ok_or_else(|| invalid("No such batch is open"))?;
        cx.irc.capture = open.capture.or(cx.irc.capture.take());
        let Some(message) = open.message else { return Ok(()) };
        if message.draft.post.text.bytes().all(|byte| byte == b'\n') {
            return Err(invalid("A message cannot be only blank lines"));
        }
        return message.send(cx, client);
    }

    let is_multiline =
        line.param(1).is_some_and(|kind| kind.eq_ignore_ascii_case("draft/multiline"));
    let (Some(reference), true, Some(target)) =
        (line.params[0].strip_prefix('+'), is_multiline, line.param(2))
    else {
        return Err(invalid("Only draft/multiline batches are taken"));
    };
    let message = match open {
        Some(_) => Err(invalid("A batch was open already; neither is sent")),
        None if !cx.irc.caps_of(client.conn).has(Cap::Multiline) => {
            Err(invalid("Request the draft/multiline capability first"))
        }
        None => parse_target(target).and_then(|target| Ok(Unsent::read(line, target, "", false)?)),
    };
    let batch =
        OpenBatch { reference: reference.into(), message: None, has_lines: false, capture: None };
    let batch = cx.irc.conns[client.conn].batch.insert(batch.into());
    batch.message = Some(message?);
    batch.capture = cx.irc.capture.take();
    Ok(())
}

/// Adds a PRIVMSG or NOTICE that has a `batch` tag.
pub(super) fn add_line(
    cx: &mut Context,
    client: Client,
    line: &Line,
    notice: bool,
) -> CommandResult {
    let batch = cx.irc.conns[client.conn].batch.as_mut();
    let batch = batch.ok_or_else(|| invalid("No batch is open"))?;
    let Some(mut message) = batch.message.take() else { return Ok(()) };
    let target = line.param(0).unwrap_or_default();
    let text = line.param(1).unwrap_or_default();
    let draft = &mut message.draft;
    let continues = line.tag(tag::CONCAT).is_some();
    if line.tag("batch").is_none_or(|reference| reference != batch.reference) {
        return Err(invalid("That is not the open batch"));
    }
    if !target.eq_ignore_ascii_case(draft.target.as_ref()) {
        let context = [draft.target.as_ref(), target];
        let why = "That is not the batch's target";
        return Err(CommandError::standard("BATCH", "MULTILINE_INVALID_TARGET", &context, why));
    }
    if (continues && text.is_empty()) || (batch.has_lines && draft.irc.notice != notice) {
        return Err(invalid("A blank line cannot continue another, nor NOTICE mix with PRIVMSG"));
    }
    if batch.has_lines && !continues {
        draft.post.text.push('\n');
    }
    if continues && !draft.post.text.is_empty() && draft.irc.joins.len() < MAX_LINES {
        draft.irc.joins.push(draft.post.text.len());
    }
    draft.post.text.push_str(text);
    if draft.post.text.len() > MAX_TEXT_BYTES {
        let limit = MAX_TEXT_BYTES.to_string();
        let why = "The message is too long";
        return Err(CommandError::standard("BATCH", "MULTILINE_MAX_BYTES", &[&limit], why));
    }
    draft.irc.notice = notice;
    batch.has_lines = true;
    batch.message = Some(message);
    Ok(())
}
