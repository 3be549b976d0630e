//! Each target takes any bytes, and panics only if it has found a fault.

use wardroom_proto::command::Command;
use wardroom_proto::envelope::Envelope;
use wardroom_proto::irc::{self, Framer, Line, LineBuilder, MAX_LINE_BYTES};
use wardroom_proto::mention::{Mention, leading_address, mentions};
use wardroom_proto::{ChannelName, MsgId, Period, Timestamp};

pub type Target = fn(&[u8]);

/// Each has a folder of that name in `seeds/`.
pub const TARGETS: [(&str, Target); 6] = [
    ("irc-line", irc_line),
    ("irc-session", wardroom_service::fuzzing::irc_session),
    ("mention", mention),
    ("envelope", envelope),
    ("transcript", wardroom_relay::fuzzing::transcript),
    ("terminal", wardroom_relay::fuzzing::terminal),
];

fn framed(bytes: &[u8], read_size: usize) -> Vec<Option<Vec<u8>>> {
    let (mut framer, mut lines) = (Framer::default(), Vec::new());
    for read in bytes.chunks(read_size) {
        framer.push(read.into());
        while let Some(line) = framer.next_line() {
            lines.push(line.ok().map(Vec::from));
        }
    }
    lines
}

fn irc_line(bytes: &[u8]) {
    let lines = framed(bytes, usize::MAX);
    assert_eq!(lines, framed(bytes, 7));
    for bytes in lines.into_iter().flatten() {
        let text = irc::decode(&bytes);
        assert_eq!(irc::split_text(&text, 9).collect::<String>(), text);
        let Some(line) = Line::parse(&text) else { continue };
        for (_, value) in line.tags() {
            let mut tags = String::from("@a");
            irc::push_tag(&mut tags, "k", &value);
            let again = tags + " X";
            assert_eq!(
                Line::parse(&again).and_then(|line| line.tag("k")),
                Some(value.replace('\0', "").into())
            );
        }
        for param in &line.params {
            _ = (
                param.parse::<Timestamp>(),
                param.parse::<MsgId>(),
                param.parse::<Period>(),
                param.parse::<ChannelName>(),
            );
            let built = LineBuilder::new("s", "X").param(param).text(&text);
            assert!(built.len() <= MAX_LINE_BYTES);
            assert_eq!(
                Line::parse(built.trim_end_matches("\r\n")).map(|line| line.params.len()),
                Some(2)
            );
        }
    }
}

fn mention(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let text = irc::strip_formatting(&text);
    for mention in mentions(&text) {
        if let Mention::Nick(nick) = mention {
            assert!(text.contains(nick.as_str()));
        }
    }
    // A command's addressee is always among those in whose inboxes the message waits.
    if let Some((address, _)) = leading_address(&text) {
        assert_eq!(mentions(&text).next(), Some(address));
    }
    for is_direct in [false, true] {
        _ = Command::find(&text, is_direct).inspect(|(_, command)| _ = command.split_argument());
    }
}

fn envelope(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    for envelope in Envelope::all_in(&text) {
        let again =
            serde_json::to_string(&envelope).ok().and_then(|json| Envelope::parse(&json)?.ok());
        assert_eq!(again.map(|again| (again.from, again.to)), Some((envelope.from, envelope.to)));
    }
    assert_eq!(Envelope::all_in(&Envelope::quote(text.into())).next(), None);
}
