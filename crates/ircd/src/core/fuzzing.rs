//! Arbitrary bytes from IRC clients, through the framer, the parser and every command.

use std::time::Duration;

use slotmap::SlotMap;
use wardroom_proto::Timestamp;
use wardroom_store::Snapshot;

use super::{Core, Input, Job, JobResult, Now, Peer, Settings};

/// Sent before the input. The last connection has said nothing.
const OPENINGS: [&str; 3] = [
    "CAP REQ :batch draft/multiline echo-message labeled-response message-tags server-time \
     draft/chathistory draft/message-redaction draft/read-marker\nCAP END\nNICK a\nUSER a 0 * a\nJOIN #c\n",
    "NICK b\nUSER b 0 * b\nJOIN #c\n",
    "",
];

/// A byte of 0xff hands the rest to the next of three connections.
pub fn irc_session(bytes: &[u8]) {
    let settings = Settings {
        server_name: "s".into(),
        network_name: "n".into(),
        open: true,
        utf8_only: false,
        password: None,
        messages_per_second: 0,
        connections_per_ip: 0,
    };
    let now = Now { wall: Timestamp::from_micros(1), uptime: Duration::ZERO };
    let (mut core, mut ids) = (Core::new(settings, Snapshot::default(), now), SlotMap::with_key());
    let conns = OPENINGS.map(|opening| {
        let conn = ids.insert(());
        feed(
            &mut core,
            Input::Connected(conn, Peer { ip: [127, 0, 0, 1].into(), certificate: None }),
        );
        feed(&mut core, Input::Received(conn, opening.into()));
        conn
    });
    for (part, conn) in bytes.split(|byte| *byte == 0xff).zip(conns.into_iter().cycle()) {
        feed(&mut core, Input::Received(conn, part.into()));
    }
}

fn feed(core: &mut Core, input: Input) {
    let mut inputs = vec![input];
    while let Some(input) = inputs.pop() {
        core.handle(input, core.now);
        core.check_invariants();
        for (conn, job) in core.take_jobs() {
            // With no accounts, there is no password to check and no key to post with.
            let Job::Read(purpose, _) = job else { unreachable!() };
            inputs.push(Input::JobDone(conn, JobResult::Read(purpose, Ok(Vec::new())).into()));
        }
        inputs.extend(core.next_commit().map(|_| Input::Committed));
        inputs.extend(core.can_resume().then_some(Input::Resume));
        core.take_outputs().iter().for_each(|output| drop(output.checked_lines()));
    }
}
