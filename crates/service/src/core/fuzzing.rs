//! Arbitrary bytes from IRC clients, through the framer, the parser and every command.

use std::time::Duration;

use slotmap::SlotMap;
use wardroom_engine::identity::ConnId;
use wardroom_engine::tx::Now;
use wardroom_ircd::{Input, Job, JobResult, Peer, Settings};
use wardroom_model::Snapshot;
use wardroom_proto::Timestamp;

use super::Core;

/// These are sent before the input. The last connection has said nothing.
const OPENINGS: [&str; 3] = [
    "CAP REQ :batch draft/multiline echo-message labeled-response message-tags server-time \
     draft/chathistory draft/message-redaction draft/read-marker\nCAP END\nNICK a\nUSER a 0 * a\nJOIN #c\n",
    "NICK b\nUSER b 0 * b\nJOIN #c\n",
    "",
];

/// A byte of 0xff hands the rest to the next of three connections.
pub fn irc_session(bytes: &[u8]) {
    let now = Now { wall: Timestamp::from_micros(1), uptime: Duration::ZERO };
    let mut core = Core::new(Settings::for_tests(), Snapshot::default(), now);
    let mut ids = SlotMap::with_key();
    let conns = OPENINGS.map(|opening| {
        let conn = ids.insert(());
        feed(
            &mut core,
            conn,
            Input::Connected(Peer { ip: [127, 0, 0, 1].into(), certificate: None }),
        );
        feed(&mut core, conn, Input::Received(opening.into()));
        conn
    });
    for (part, conn) in bytes.split(|byte| *byte == 0xff).zip(conns.into_iter().cycle()) {
        feed(&mut core, conn, Input::Received(part.into()));
    }
}

fn feed(core: &mut Core, conn: ConnId, input: Input) {
    core.handle(conn, input);
    loop {
        core.check_invariants();
        for (conn, job) in core.irc.take_jobs() {
            // With no accounts, there is no password to check and no key to post with.
            let Job::Read(purpose, _) = job else { unreachable!() };
            feed(core, conn, Input::JobDone(JobResult::Read(purpose, Ok(Vec::new())).into()));
        }
        let commit = core.next_commit();
        core.irc.take_outputs().iter().for_each(|output| drop(output.checked_lines()));
        match commit {
            Some(_) => core.finish_commit(Ok(())),
            None if core.can_resume() => core.resume(),
            None => return,
        }
    }
}
