//! Capability negotiation.

use wardroom_engine::identity::ConnId;
use wardroom_proto::irc::Line;

use super::CommandResult;
use crate::caps::{Caps, OFFERED};
use crate::context::Context;
use crate::numeric::{CommandError, Numeric};

pub(super) fn cap(cx: &mut Context, conn: ConnId, line: &Line) -> CommandResult {
    let subcommand = line.params[0].to_ascii_uppercase();
    let argument = line.param(1).unwrap_or("");
    let caps = cx.irc.caps_of(conn);
    if let Ok(registration) = cx.registration(conn)
        && matches!(&*subcommand, "LS" | "REQ" | "END")
    {
        registration.negotiating = subcommand != "END";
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
            answer(cx, conn, "LS", &names.collect::<Vec<_>>().join(" "));
        }
        "LIST" => {
            let names = OFFERED.iter().filter(|(cap, ..)| caps.has(*cap)).map(|(_, name, _)| *name);
            answer(cx, conn, "LIST", &names.collect::<Vec<_>>().join(" "));
        }
        "REQ" => match requested(caps, argument) {
            Some(caps) => {
                answer(cx, conn, "ACK", argument);
                cx.irc.conns[conn].caps = caps;
                if let Some(user) = cx.irc.user_of(conn) {
                    cx.forget_audiences(user);
                }
            }
            None => answer(cx, conn, "NAK", argument),
        },
        "END" => {}
        _ => {
            return Err(CommandError::about(
                Numeric::InvalidCapCmd,
                &subcommand,
                "Invalid CAP command",
            ));
        }
    }
    Ok(())
}

fn answer(cx: &mut Context, conn: ConnId, subcommand: &str, list: &str) {
    cx.send(conn, cx.addressed(conn, "CAP").param(subcommand).text(list));
}

/// A request is granted whole or not at all.
fn requested(caps: Caps, request: &str) -> Option<Caps> {
    request.split_ascii_whitespace().try_fold(caps, |caps, word| {
        let wanted = word.strip_prefix('-').unwrap_or(word);
        let (cap, ..) = OFFERED.iter().find(|(_, name, _)| *name == wanted)?;
        Some(caps.with(*cap, wanted == word))
    })
}
