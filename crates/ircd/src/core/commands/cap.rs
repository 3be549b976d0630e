//! Capability negotiation.

use wardroom_proto::irc::Line;

use super::Outcome;
use crate::core::caps::{Caps, OFFERED};
use crate::core::numeric::{Failure, Numeric};
use crate::core::{ConnId, Core};

pub(super) fn cap(core: &mut Core, conn: ConnId, line: &Line) -> Outcome {
    let (subcommand, argument) = (line.params[0].to_ascii_uppercase(), line.param(1).unwrap_or(""));
    let caps = core.caps_of(conn);
    if let Ok(login) = core.login(conn)
        && matches!(&*subcommand, "LS" | "REQ" | "END")
    {
        login.negotiating = subcommand != "END";
    }
    match &*subcommand {
        "LS" => {
            let with_values = argument.parse().is_ok_and(|version: u32| version >= 302);
            let names = OFFERED.iter().map(|(_, name, value)| {
                if with_values && !value.is_empty() {
                    format!("{name}={value}")
                } else {
                    name.to_string()
                }
            });
            answer(core, conn, "LS", &names.collect::<Vec<_>>().join(" "));
        }
        "LIST" => {
            let names = OFFERED.iter().filter(|(cap, ..)| caps.has(*cap)).map(|(_, name, _)| *name);
            answer(core, conn, "LIST", &names.collect::<Vec<_>>().join(" "));
        }
        "REQ" => match requested(caps, argument) {
            Some(caps) => {
                answer(core, conn, "ACK", argument);
                core.state.conns[conn].caps = caps;
                if let Some(user) = core.user_of(conn) {
                    core.state.forget_audiences(user);
                }
            }
            None => answer(core, conn, "NAK", argument),
        },
        "END" => {}
        _ => {
            return Err(Failure::about(Numeric::InvalidCapCmd, &subcommand, "Invalid CAP command"));
        }
    }
    Ok(())
}

fn answer(core: &mut Core, conn: ConnId, subcommand: &str, list: &str) {
    core.send(conn, core.addressed(conn, "CAP").param(subcommand).text(list));
}

/// A request is granted whole or not at all.
fn requested(caps: Caps, request: &str) -> Option<Caps> {
    request.split_ascii_whitespace().try_fold(caps, |caps, word| {
        let wanted = word.strip_prefix('-').unwrap_or(word);
        let (cap, ..) = OFFERED.iter().find(|(_, name, _)| *name == wanted)?;
        Some(caps.with(*cap, wanted == word))
    })
}
