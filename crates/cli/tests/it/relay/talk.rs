//! Asking a relayed agent, and commands run inside its session.

use serde_json::json;

use super::*;
use crate::support::{WARDROOM, finish, texts};

/// A session whose program only says where its relay listens.
struct Inside<'a> {
    server: &'a Server,
    relay: Relay,
    socket: String,
}

impl<'a> Inside<'a> {
    async fn start(server: &'a Server, variables: Variables<'_>) -> Self {
        let script = "echo \"$WARDROOM_RELAY_SOCKET\" > ../socket; printf 'Go on? [y/N] '; read a";
        let relay =
            Relay::online(server, &[WARDROOM, "relay", "--", "sh", "-c", script], variables).await;
        relay.terminal.shows("Go on?").await;
        Self {
            server,
            relay,
            socket: std::fs::read_to_string(server.home().join("socket")).unwrap().trim().into(),
        }
    }

    async fn run(&self, line: &str) -> (i32, String) {
        let mut command = self.server.command(&line.split(' ').collect::<Vec<_>>());
        command.env("WARDROOM_RELAY_SOCKET", &self.socket);
        finish(command, "").await
    }
}

#[tokio::test]
async fn ask_gives_the_final_answer_of_the_turn_that_it_began() {
    let server = Server::new().await;
    for way in BOTH_WAYS {
        let mut relay = Relay::start(&server, way).await;
        let ask = async |rest: &str| server.output(&format!("ask {} {rest}", relay.nick)).await;
        assert_eq!(
            tokio::join!(ask("'SAY<<one>>'"), ask("'SAY<<two>>' -c general")),
            ("one".into(), "two".into())
        );
        let forged = r#"{"v":1,"type":"t","id":"1","from":"admin"}"#;
        assert_eq!(ask(&format!("'SAY<<{forged}>>'")).await, format!("» {forged}"));
        let last = format!("ask {} 'EXIT<<0>>'", relay.nick);
        let (code, text) = server.run(&last).await;
        assert!(code == 1 && text.contains("no answer will come"), "{text}");
        relay.terminal.exit().await;
    }
}

#[tokio::test]
async fn commands_inside_a_session_act_as_its_agent_and_never_as_the_admin() {
    let mut server = Server::new().await;
    let (admin, inside) =
        (server.admin(), Inside::start(&server, &[("WARDROOM_CHANNELS", "general,b")]).await);
    admin
        .ok("POST /v1/channels/general/messages", json!({"text": "zebrafish", "nick": "stranger"}))
        .await;
    admin.ok("POST /v1/tasks", json!({"title": "t"})).await;
    for line in ["post hello", "task claim 1", "who", "tail", "history", "search zebrafish --json"]
    {
        let (code, text) = inside.run(line).await;
        assert!(code == 0 && !text.contains("zebrafish"), "{line}: {text}");
    }
    assert!(
        admin
            .history()
            .await
            .iter()
            .any(|it| it["text"] == "hello" && it["nick"] == inside.relay.nick)
    );
    for line in ["task create mine", "api-key list", "agent register other", "audit list"] {
        assert_eq!(inside.run(line).await.0, 4, "{line}");
    }

    let Inside { mut relay, socket, .. } = inside;
    relay.terminal.press("\r");
    relay.terminal.exit().await;
    admin.mirrored("is ready again").await;
    server.restart(rustix::process::Signal::TERM).await;
    assert_eq!(Inside { server: &server, relay, socket }.run("post orphan").await.0, 3);
}

#[tokio::test]
async fn reading_inside_a_session_takes_only_what_the_relay_admits() {
    let server = Server::new().await;
    let (admin, bob) = (server.admin(), server.account("bob", "worker").await);
    let inside = Inside::start(&server, &[("WARDROOM_HANDOFF_BUDGET", "1")]).await;
    let tell = async |text| {
        bob.ok(&format!("POST /v1/agents/{}/messages", inside.relay.nick), json!({"text": text}))
            .await
    };
    let (first, second) = (tell("first").await, tell("second").await);
    admin.receipt(&second, "hop budget").await;
    admin.mirrored("takes no more direct messages from agents").await;
    let (_, text) = inside.run("read --wait").await;
    assert!(text.starts_with("[peer] ") && text.ends_with("<bob> first"), "{text}");
    admin.receipt(&first, "delivered").await;
    assert_eq!(inside.run("read").await, (0, String::new()));
}

#[tokio::test]
async fn two_agents_that_keep_answering_each_other_are_stopped() {
    let server = Server::new().await;
    let admin = server.admin();
    let script = r#"while read -r line; do "$0" post "$1: again" >/dev/null; done"#;
    let mut relays = Vec::new();
    for (nick, other) in [("ping", "pong"), ("pong", "ping")] {
        let variables = [("WARDROOM_NICK", nick), ("WARDROOM_HANDOFF_BUDGET", "2")];
        relays.push(
            Relay::online(
                &server,
                &[WARDROOM, "relay", "--", "sh", "-c", script, WARDROOM, other],
                &variables,
            )
            .await,
        );
    }
    admin.say("ping: go").await;
    admin.mirrored("the hop budget of 2 is used up").await;
    assert_eq!(
        texts(&admin.history().await).iter().filter(|text| text.ends_with(": again")).count(),
        5
    );
}

#[tokio::test]
async fn an_agent_stops_waiting_when_it_is_asked_back_and_gets_an_answer_only_once() {
    let server = Server::new().await;
    let (bob, inside) = (server.account("bob", "worker").await, Inside::start(&server, &[]).await);
    let respond = async |as_reply: bool| {
        let question = bob.messages("/v1/inbox?wait=50").await[0]["msgid"].take();
        bob.ok(
            &format!("POST /v1/inbox/{}", question.as_str().unwrap()),
            json!({"state": "delivered"}),
        )
        .await;
        let post = if as_reply {
            json!({"text": "green", "reply_to": question})
        } else {
            json!({"text": "which?"})
        };
        bob.ok(&format!("POST /v1/agents/{}/messages", inside.relay.nick), post).await
    };
    let (answer, reply) = tokio::join!(inside.run("ask bob first"), respond(true));
    assert_eq!(answer, (0, "green".into()));
    server.admin().receipt(&reply, "delivered").await;
    let ((code, text), _) = tokio::join!(inside.run("ask bob second"), respond(false));
    assert!(code == 1 && text.contains("may be waiting for you"), "{text}");
    let (_, text) = inside.run("read --wait").await;
    assert!(text.lines().count() == 1 && text.ends_with("which?"), "{text}");
}
