//! Arbitrary bytes as an agent CLI's transcript, hooks and terminal output.

use std::path::Path;

use serde_json::Value;
use wardroom_proto::ChannelName;

use crate::mirror::{Happening, Mirror};
use crate::runtime::{Cli, Report, Reports};
use crate::screen::Screen;
use crate::uplink::Uplink;

const CLIS: [Cli; 4] = [Cli::Claude, Cli::Codex, Cli::Gemini, Cli::Generic];

/// Each line is a record of the session's log, and also a hook's payload.
pub fn transcript(bytes: &[u8]) {
    let lines = bytes.split(|byte| *byte == b'\n');
    let records: Vec<Value> = lines.filter_map(|line| serde_json::from_slice(line).ok()).collect();
    let mut mirror =
        Mirror::new(Uplink::new(vec![ChannelName::GENERAL]), "/app".into(), Default::default());
    for mut runtime in CLIS.map(Cli::runtime) {
        let mut reports = Reports::new();
        for record in &records {
            runtime.on_record(Path::new("/chats/log.jsonl"), record, &mut reports);
            runtime.on_hook(record, &mut reports);
            if let Some(request) = runtime.permission_request(record) {
                mirror.ask_permission(&request.call, &[]);
            }
        }
        for report in reports {
            match report {
                Report::Happened(happening) => mirror.show(happening),
                Report::Prompted { text, .. } => mirror.show(Happening::Prompt(text)),
                _ => {}
            }
        }
    }
}

/// A byte of 0xff resizes the terminal to what the next two say.
pub fn terminal(bytes: &[u8]) {
    let (mut screen, mut runtimes) = (Screen::default(), CLIS.map(Cli::runtime));
    screen.keep_scrolled_rows();
    for (index, mut output) in bytes.split(|byte| *byte == 0xff).enumerate() {
        if index > 0
            && let [rows, columns, rest @ ..] = output
        {
            screen.resize(u16::from(rows % 50), u16::from(columns % 130));
            output = rest;
        }
        screen.process(output);
        for runtime in &mut runtimes {
            runtime.on_screen(&mut screen, &mut Reports::new());
        }
        screen.prompt_is_empty(&["❯", "›"]);
        assert!(!(screen.text() + screen.title()).contains('\x1b'));
        screen.mode_resets();
    }
    runtimes.iter_mut().for_each(|runtime| runtime.on_exit(&mut screen, &mut Reports::new()));
}
