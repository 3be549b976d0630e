//! The bots, each through a real server.

mod gateway;
mod headless;
mod herald;
mod logging;
mod moderation;
mod summaries;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Api, Irc, Mock, Server, eventually, texts};

const DEFAULTS: &str = "bots: {}\n";
const GENERAL: &str = "POST /v1/channels/general/messages";

/// What a nick has said in a channel.
async fn said_by(api: &Api, nick: &str, channel: &str) -> Vec<String> {
    let messages = api.messages(&format!("/v1/channels/{channel}/messages?limit=1000")).await;
    texts(&messages.into_iter().filter(|message| message["nick"] == nick).collect::<Vec<_>>())
        .into_iter()
        .map(Into::into)
        .collect()
}

#[tokio::test]
async fn every_bot_answers_whois_and_help_and_is_in_no_list() {
    let server = Server::with("bots: {sentinel: {enabled: true}, steward: {enabled: true}}").await;
    let mut ann = server.member("ann", "operator", "").await;
    let bots = server.admin().get("/v1/bots").await.1["bots"].take();
    for bot in bots.as_array().unwrap().iter().filter(|bot| bot["enabled"] == true) {
        let name = bot["name"].as_str().unwrap();
        assert!(ann.ask(&format!("WHOIS {name}")).await.contains(" 335 "), "{name}");
        ann.send(&format!("PRIVMSG {name} :help"));
        ann.expect(&format!(":{name}!bot@wardroom PRIVMSG ann :{name}: ")).await;
    }
    for request in ["NAMES #general", "WHO *"] {
        assert!(!ann.ask(request).await.contains("warden"));
    }
    assert_eq!(server.admin().get("/v1/status").await.1["agents"], 1);
}

#[tokio::test]
async fn a_change_takes_effect_at_once_and_survives_a_restart() {
    let mut server = Server::with("bots: {warden: {cooldown: 1m, rate: {burst: 7}}}").await;
    let run = |server: &Server, line: &str| {
        server.command(&line.split(' ').collect::<Vec<_>>()).output().unwrap()
    };
    for line in [
        "bot disable oracle",
        "bot set warden rate.messages_per_second=0.01 rate.burst=1",
        "bot set herald routes.ci.failed=ops github_secret=hunter2",
    ] {
        assert!(run(&server, line).status.success(), "{line}");
    }
    for line in
        ["bot set warden rate.burst=0", "bot set warden brust=1", "bot set warden cooldown=soon"]
    {
        assert_eq!(run(&server, line).status.code(), Some(1), "{line}");
    }
    let bob = server.account("bob", "worker").await;
    bob.say("one").await;
    bob.say("two").await;
    assert!(server.admin().ask_bot("warden", "help").await.starts_with("warden"));
    assert_eq!(said_by(&bob, "warden", "general").await.len(), 1);

    server.restart(Signal::KILL).await;
    let admin = server.admin();
    assert_eq!(admin.post("/v1/agents/oracle/messages", json!({"text": "help"})).await.0, 404);
    let listed = admin.get("/v1/bots").await.1.to_string();
    assert!(listed.contains(r##""ci.failed":"#ops""##) && !listed.contains("hunter2"), "{listed}");
    assert_eq!(admin.get("/v1/bots/warden").await.1["config"]["rate"]["burst"], 1);
    let reset = admin.ok("PATCH /v1/bots/warden", json!({"reset": true})).await;
    assert_eq!(
        (&reset["config"]["rate"]["burst"], &reset["config"]["cooldown"]),
        (&json!(7), &json!("1m"))
    );
}

#[tokio::test]
async fn two_agents_that_edit_one_file_of_one_checkout_are_both_told() {
    let server = Server::with(DEFAULTS).await;
    let mut agents = Vec::new();
    for (nick, host, folder, file) in [
        ("ann", "a", "/src", "api/x.rs"),
        ("far", "b", "/src", "api/x.rs"),
        ("tree", "a", "/tree", "api/x.rs"),
        ("bob", "a", "/src/web", "../api/x.rs"),
    ] {
        let agent = server.account(nick, "worker").await;
        let meta = json!({"type": "tool_result", "data": {"files": [file], "host": host, "folder": folder}});
        for _ in 0..2 {
            agent
                .ok(GENERAL, json!({"text": format!("edit {file}"), "kind": "tool", "meta": meta}))
                .await;
        }
        agents.push(agent);
    }
    server.admin().ask_bot("lookout", "help").await;
    let told = said_by(&server.admin(), "lookout", "general").await;
    assert!(
        told.len() == 1 && told[0].starts_with("collision: ann and bob both edited"),
        "{told:?}"
    );
    for (agent, expected) in agents.iter().zip([1, 0, 0, 1]) {
        assert_eq!(agent.messages("/v1/inbox").await.len(), expected);
    }
}

#[tokio::test]
async fn lookout_tells_nobody_of_work_in_a_channel_that_is_closed_to_them() {
    let server = Server::with(DEFAULTS).await;
    let (admin, ann, eve) = (
        server.admin(),
        server.account("ann", "worker").await,
        server.account("eve", "worker").await,
    );
    admin
        .ok("POST /v1/channels", json!({"name": "vault", "private": true, "members": ["ann"]}))
        .await;
    let edit =
        json!({"text": "edit deal.md", "kind": "tool", "meta": {"data": {"folder": "/src"}}});
    eve.ok(GENERAL, edit.clone()).await;
    ann.ok("POST /v1/channels/vault/messages", edit).await;
    admin.ask_bot("lookout", "help").await;
    assert!(said_by(&admin, "lookout", "general").await.is_empty());
    assert_eq!(
        (ann.messages("/v1/inbox").await.len(), eve.messages("/v1/inbox").await.len()),
        (1, 0)
    );
}

#[tokio::test]
async fn shepherd_hands_the_best_task_to_an_idle_worker_and_moves_on_if_it_is_not_claimed() {
    let server = Server::with("bots: {shepherd: {enabled: true, patience: 1h}}").await;
    let (admin, busy, idle) = (
        server.admin(),
        server.account("busy", "worker").await,
        server.account("idle", "worker").await,
    );
    busy.ok("PUT /v1/me/state", json!({"state": "working"})).await;
    admin
        .ok(
            "POST /v1/tasks/import",
            json!({"tasks": [{"title": "later"}, {"title": "first", "priority": 1}]}),
        )
        .await;
    let next = async |api: &Api| {
        let message = api.messages("/v1/inbox?wait=50").await.remove(0);
        api.ok(
            &format!("POST /v1/inbox/{}", message["msgid"].as_str().unwrap()),
            json!({"state": "delivered"}),
        )
        .await;
        message["text"].as_str().unwrap().lines().next().unwrap().to_owned()
    };
    assert_eq!(next(&idle).await, "Task 2 is assigned to you.");
    assert_eq!(busy.post("/v1/tasks/2/claim", json!({})).await.0, 409);
    admin.ok("PATCH /v1/bots/shepherd", json!({"config": {"patience": "1s"}})).await;
    idle.ok("POST /v1/tasks/2/claim", json!({})).await;
    idle.ok("POST /v1/tasks/2/done", json!({})).await;
    assert_eq!(next(&idle).await, "Task 1 is assigned to you.");
    busy.ok("PUT /v1/me/state", json!({"state": "idle"})).await;
    assert_eq!(next(&busy).await, "Task 1 is assigned to you.");
}
