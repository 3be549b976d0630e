//! Batches, and `labeled-response`: gathering all that one command causes for its sender.

use wardroom_engine::identity::ConnId;
use wardroom_proto::irc::{Line, LineBuilder, push_tag};

use crate::caps::Cap;
use crate::irc::Irc;
use crate::outputs::Output;

pub(crate) struct Capture {
    pub(crate) conn: ConnId,
    label: String,
    /// These are finished lines, with their tags.
    pub(crate) lines: String,
}

fn with_tag(tag: &str, line: &str) -> String {
    match line.strip_prefix('@') {
        Some(tagged) => format!("@{tag};{tagged}"),
        None => format!("@{tag} {line}"),
    }
}

/// Gives the reference that a line opens or closes, with its sign.
fn batch_reference(line: Option<&str>) -> Option<&str> {
    Line::parse(line?).filter(|line| line.verb == "BATCH")?.param(0)
}

impl Irc {
    /// Puts finished lines in a batch. Those in a batch of their own stay in that.
    pub(crate) fn in_batch(&mut self, params: &[&str], lines: &str) -> String {
        self.last_batch += 1;
        let start = |sign| {
            LineBuilder::new(&self.settings.server_name, "BATCH")
                .param(format!("{sign}b{}", self.last_batch))
        };
        let mut batch = params.iter().fold(start('+'), LineBuilder::param).end();
        let tag = format!("batch=b{}", self.last_batch);
        for line in lines.split_inclusive('\n') {
            batch += &if line.starts_with("@batch=") { line.into() } else { with_tag(&tag, line) };
        }
        batch + &start('-').end()
    }

    pub(crate) fn begin_capture(&mut self, conn: ConnId, line: &Line) {
        let caps = self.caps_of(conn);
        if caps.has(Cap::LabeledResponse) && caps.has(Cap::Batch) {
            let label = line.tag("label").filter(|label| !label.is_empty());
            self.capture =
                label.map(|label| Capture { conn, label: label.into(), lines: String::new() });
        }
    }

    /// Sends the response, unless the command goes on in a job or in an open batch.
    pub(crate) fn end_capture(&mut self) {
        let Some(capture) = self.capture.take() else { return };
        let Some(connection) = self.conns.get_mut(capture.conn) else { return };
        if connection.waits_for_job {
            connection.capture = Some(capture.into());
            return;
        }
        self.send_captured(capture);
    }

    pub(crate) fn send_captured(&mut self, Capture { conn, label, lines }: Capture) {
        let opened =
            batch_reference(lines.lines().next()).and_then(|first| first.strip_prefix('+'));
        let closed = batch_reference(lines.lines().last()).and_then(|last| last.strip_prefix('-'));
        let response = match lines.lines().count() {
            0 => LineBuilder::new(&self.settings.server_name, "ACK").end(),
            1 => lines,
            _ if opened.is_some() && opened == closed => lines,
            _ => self.in_batch(&["labeled-response"], &lines),
        };
        let mut tag = String::new();
        push_tag(&mut tag, "label", &label);
        self.outputs.push(Output::Send(conn, with_tag(&tag, &response).as_bytes().into()));
    }
}
