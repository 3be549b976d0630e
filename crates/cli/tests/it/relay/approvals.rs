//! Requests for permission, answered from chat and from the keyboard.

use rustix::process::Signal;
use serde_json::json;

use super::*;

async fn open_approvals(server: &Server, count: usize) -> Vec<Value> {
    eventually(async || {
        let open =
            server.admin().get("/v1/approvals").await.1["approvals"].as_array().unwrap().clone();
        if open.len() == count { Ok(open) } else { Err(format!("{count} open: {open:?}")) }
    })
    .await
}

/// Makes the CLI ask, and gives the request's id.
async fn ask(server: &Server, relay: &mut Relay, command: &str) -> String {
    relay.submit(&format!("ASK<<{command}>>")).await;
    open_approvals(server, 1).await[0]["id"].as_str().unwrap().into()
}

#[tokio::test]
async fn only_an_operator_naming_the_agent_can_answer_and_only_once() {
    let server = Server::new().await;
    let mut alice = server.member("alice", "operator", "").await;
    let (admin, mut relay) = (server.admin(), Relay::start(&server, &[]).await);
    let id = ask(&server, &mut relay, "git push").await;
    let nick = &relay.nick;
    alice
        .expect(&format!(
            "may I run `git push`? Say \"{nick}: !approve {id}\" or \"{nick}: !deny {id}\""
        ))
        .await;

    let (path, allow) = (format!("/v1/approvals/{id}"), json!({"decision": "allow"}));
    for role in ["worker", "orchestrator"] {
        let other = server.account(&format!("a-{role}"), role).await;
        assert_eq!(other.post(&path, allow.clone()).await.0, 403);
        assert_eq!(other.delete(&path).await.0, 403);
        admin
            .receipt(&relay.tell(&other, &format!("!approve {id}")).await, "only an operator")
            .await;
    }
    admin.receipt(&admin.say(&format!("@claude-* !approve {id}")).await, "not a group").await;
    admin.receipt(&admin.say(&format!("a-worker: !approve {id}")).await, "not a-worker's").await;
    assert!(relay.journal.all("decision").is_empty());

    alice.send(&format!("PRIVMSG #general :{nick}: !approve {id}"));
    alice.expect(&format!("{id} is approved")).await;
    alice.send(&format!("PRIVMSG #general :{nick}: !deny {id}"));
    alice.expect("settled already").await;
    assert_eq!(admin.post(&path, allow.clone()).await.0, 409);
    assert_eq!(admin.post("/v1/approvals/kfffff", allow).await.0, 404);
    assert_eq!(relay.journal.wait("decision", 1).await, [json!({"behavior": "allow"})]);
}

#[tokio::test]
async fn a_denial_over_http_survives_a_restart_and_gives_its_reason() {
    let mut server = Server::new().await;
    let mut relay = Relay::start(&server, &[]).await;
    let id = ask(&server, &mut relay, "rm -rf build").await;
    server.stop(Signal::KILL).await;
    server.start().await;

    let (admin, path) = (server.admin(), format!("/v1/approvals/{id}"));
    let answers =
        (0..5).map(|_| admin.post(&path, json!({"decision": "deny", "reason": "not that"})));
    let mut statuses: Vec<_> =
        futures_util::future::join_all(answers).await.into_iter().map(|a| a.0).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 409, 409, 409, 409]);
    let expected = json!({"behavior": "deny", "message": "admin denied this: not that"});
    assert_eq!(relay.journal.wait("decision", 1).await, [expected]);
}

#[tokio::test]
async fn an_answer_at_the_keyboard_closes_the_request_and_a_late_one_spares_the_next() {
    let server = Server::new().await;
    let (admin, mut relay) = (server.admin(), Relay::start(&server, &[]).await);
    for key in ["\r", "\x1b"] {
        let first = ask(&server, &mut relay, "make").await;
        relay.terminal.press(key);
        admin.mirrored(&format!("{first} is closed")).await;
        let second = ask(&server, &mut relay, "make").await;
        assert_ne!(first, second);
        admin.receipt(&relay.tell(&admin, &format!("!approve {first}")).await, "settled").await;
        relay.terminal.press("\x1b");
        open_approvals(&server, 0).await;
    }
    assert_eq!(relay.journal.all("decision").len(), 1);
}

#[tokio::test]
async fn a_request_that_the_cli_settles_itself_alerts_nobody() {
    let server = Server::new().await;
    let mut relay = Relay::start(&server, &[]).await;
    relay.submit("REVIEW<<make>>").await;
    server.admin().mirrored("ran it").await;
    relay.quit(0).await;
    assert!(server.admin().history().await.iter().all(|message| message["kind"] != "approval"));
}

#[tokio::test]
async fn someone_who_is_not_listened_to_cannot_use_up_a_request() {
    let server = Server::new().await;
    let mut relay = Relay::start(&server, &[("WARDROOM_ONLY", "alice")]).await;
    let path = format!("/v1/approvals/{}", ask(&server, &mut relay, "make").await);
    assert_eq!(server.admin().post(&path, json!({"decision": "allow"})).await.0, 403);
    let alice = server.account("alice", "operator").await;
    assert_eq!(alice.post(&path, json!({"decision": "allow"})).await.0, 200);
    relay.journal.wait("decision", 1).await;
}

#[tokio::test]
async fn a_lost_account_asks_again_and_an_ended_session_asks_no_more() {
    let server = Server::new().await;
    let mut relay = Relay::start(&server, &[]).await;
    let first = ask(&server, &mut relay, "make").await;
    server.admin().delete(&format!("/v1/agents/{}", relay.nick)).await;
    server.admin().ok(&format!("POST /v1/agents/{}/readmit", relay.nick), Value::Null).await;
    assert_ne!(open_approvals(&server, 1).await[0]["id"], first);
    crate::support::signal(relay.terminal.pid(), Signal::TERM);
    open_approvals(&server, 0).await;
    assert!(relay.journal.all("decision").is_empty());
}
