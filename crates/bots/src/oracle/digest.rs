//! What a run of messages says by itself, with no model.

use std::collections::HashMap;

use wardroom_proto::approval::Approval;
use wardroom_proto::bot::{Digest, SpeakerDigest};
use wardroom_proto::{Kind, Message, Role};

use crate::bot::excerpt;
use crate::tools::ToolLine;

const MAX_LINE_BYTES: usize = 160;
const MAX_SENTENCES: usize = 5;
const MAX_ITEMS: usize = 20;

/// Keeps the latest of each, and at most `limit`.
fn add(list: &mut Vec<String>, text: &str, limit: usize) {
    let item = excerpt(text, MAX_LINE_BYTES);
    list.retain(|earlier| *earlier != item);
    list.push(item);
    list.drain(..list.len().saturating_sub(limit));
}

/// The last line of a text, if it asks something.
fn question(text: &str) -> Option<&str> {
    text.trim_end()
        .lines()
        .next_back()
        .filter(|line| line.trim_end_matches(['*', '_']).ends_with(['?', '？']))
}

pub(super) fn compute(messages: &[Message], approvals: &[Approval]) -> Digest {
    let (mut speakers, mut calls, mut open_questions) =
        (Vec::<SpeakerDigest>::new(), HashMap::new(), Vec::new());
    for message in messages {
        let index =
            speakers.iter().position(|speaker| speaker.nick == message.nick).unwrap_or_else(|| {
                let (said, asked, changed, ran, failed) = Default::default();
                speakers.push(SpeakerDigest {
                    nick: message.nick.clone(),
                    messages: 0,
                    said,
                    asked,
                    changed,
                    ran,
                    failed,
                });
                speakers.len() - 1
            });
        let speaker = &mut speakers[index];
        speaker.messages += 1;
        match ToolLine::of(message) {
            Some(ToolLine::Failed(how)) => {
                let call = message.reply_to.and_then(|id| calls.get(&id).copied()).or(speaker
                    .ran
                    .last()
                    .map(|last| &**last)
                    .filter(|_| message.reply_to.is_none()));
                let failure = format!(
                    "{} ({how})",
                    excerpt(call.unwrap_or("an earlier call"), MAX_LINE_BYTES / 2)
                );
                add(&mut speaker.failed, &failure, MAX_ITEMS);
            }
            Some(line) => {
                calls.insert(message.msgid, message.text.trim_start_matches("› "));
                match line {
                    ToolLine::Ran(command) => add(&mut speaker.ran, command, MAX_ITEMS),
                    ToolLine::Changed(files) => files
                        .into_iter()
                        .for_each(|file| add(&mut speaker.changed, file, MAX_ITEMS)),
                    _ => {}
                }
            }
            None if message.text.starts_with("error: ") && message.kind == Kind::Status => {
                add(&mut speaker.failed, &message.text, MAX_ITEMS)
            }
            None if matches!(message.kind, Kind::Say | Kind::Reply | Kind::Prompt)
                || message.role == Role::Bot =>
            {
                // A person has spoken since, at the keyboard or here.
                open_questions.retain(|(asker, _)| {
                    message.role != Role::Operator
                        && !(message.kind == Kind::Prompt && *asker == &message.nick)
                });
                let asked = question(&message.text);
                if asked.is_none_or(|asked| asked.len() < message.text.trim_end().len()) {
                    add(&mut speaker.said, &message.text, MAX_SENTENCES);
                }
                asked.inspect(|asked| add(&mut speaker.asked, asked, MAX_SENTENCES));
                open_questions.extend(
                    asked
                        .filter(|_| message.role.is_agent() && message.kind != Kind::Prompt)
                        .map(|asked| (&message.nick, asked)),
                );
            }
            None => {}
        }
    }
    let requests = approvals.iter().map(|open| {
        format!("{} waits for permission to {} ({})", open.nick, open.summary, open.id)
    });
    let questions = open_questions
        .into_iter()
        .map(|(nick, asked)| format!("{nick} asked: {}", excerpt(asked, MAX_LINE_BYTES)));
    Digest { messages: messages.len(), speakers, waiting: requests.chain(questions).collect() }
}

/// Each line starts with a line break.
pub(super) fn in_words(digest: &Digest) -> String {
    let mut text: String =
        digest.waiting.iter().map(|item| format!("\nWaiting on a person: {item}")).collect();
    for SpeakerDigest { nick, messages, said, asked, changed, ran, failed } in &digest.speakers {
        text += &format!(
            "\n{nick} ({messages} {})",
            if *messages == 1 { "message" } else { "messages" }
        );
        for (label, items) in [
            ("said", said),
            ("asked", asked),
            ("changed", changed),
            ("ran", ran),
            ("failed", failed),
        ] {
            if !items.is_empty() {
                text += &format!("\n  {label}: {}", items.join(" | "));
            }
        }
    }
    text
}
