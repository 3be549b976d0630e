//! People outrank agents, and a right is the right of the moment.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Irc, Server, Stream, texts};

async fn next_message(stream: &mut Stream) -> Value {
    loop {
        let text = stream.next_text().await;
        if !text.is_null() {
            return text;
        }
    }
}

async fn admin_on_irc(server: &Server, password: &str) -> Irc {
    let mut admin = Irc::connect(server).await;
    admin.log_in("admin", password, "").await;
    admin
}

#[tokio::test]
async fn no_mode_keeps_an_admin_from_speaking_answering_or_lifting_it() {
    let mut server = Server::new().await;
    let password = server.printed("admin password:").to_owned();
    let worker = server.account("bob", "worker").await;
    worker.ok("POST /v1/approvals", json!({"channel": "general", "summary": "x"})).await;
    let mut operator = server.member("op", "operator", "").await;
    operator.ask_verbatim("MODE #general +bbmk *!*@wardroom m:admin sesame").await;
    server.restart(Signal::KILL).await;

    let api = server.admin();
    api.say("over HTTP").await;
    let open = api.ok("GET /v1/approvals", Value::Null).await;
    let answer = format!("POST /v1/approvals/{}", open["approvals"][0]["id"].as_str().unwrap());
    api.ok(&answer, json!({"decision": "allow"})).await;

    let mut admin = admin_on_irc(&server, &password).await;
    admin.ask_verbatim("MODE #general -o admin\nPRIVMSG #general :on IRC").await;
    assert!(texts(&api.history().await).contains(&"on IRC"));
    admin.ask_verbatim("PART #general\nMODE #general -bbmk *!*@wardroom m:admin *").await;
    server.api(&worker.token).say("free again").await;
}

#[tokio::test]
async fn an_admins_password_lets_any_connection_lift_a_mode() {
    let server = Server::with("{irc: {open: true}}").await;
    let mut operator = server.member("op", "operator", "").await;
    operator.ask_verbatim("JOIN #general\nMODE #general +b *!*@*").await;
    let mut guest = Irc::connect(&server).await;
    guest.ask_verbatim("NICK guest\nUSER g 0 * :g").await;
    assert!(guest.ask_verbatim("MODE #general -b *!*@*").await.contains(" 442 "));
    guest.ask_verbatim(&format!("OPER admin {}", server.printed("admin password:"))).await;
    assert!(guest.ask_verbatim("MODE #general -b *!*@*\nJOIN #general").await.contains(" 366 "));
}

#[tokio::test]
async fn an_admin_lifts_a_ban_from_the_command_line() {
    let server = Server::new().await;
    let worker = server.account("bob", "worker").await;
    let mut operator = server.member("op", "operator", "").await;
    operator.ask_verbatim("MODE #general +bm *!*@wardroom").await;
    assert_eq!(worker.post("/v1/channels/general/messages", json!({"text": "hi"})).await.0, 403);
    assert!(server.output("channel mode general").await.contains("+b *!*@wardroom"));
    for misread in ["m", "+b ann bob", "-m --json"] {
        assert!(
            server.run(&format!("channel mode general {misread}")).await.1.contains("give + or -")
        );
    }
    let toggles = json!({"changes": "+s-s".repeat(9)});
    assert_eq!(server.admin().post("/v1/channels/general/modes", toggles).await.0, 413);
    assert!(server.run("channel mode general +x").await.1.contains("x is not a mode"));
    assert!(!server.output("channel mode general -bm *!*@wardroom").await.contains("wardroom"));
    operator.expect("MODE #general -b").await;
    worker.say("free again").await;
}

#[tokio::test]
async fn an_orchestrator_takes_no_right_from_a_person_on_irc() {
    let server = Server::new().await;
    let mut lead = server.member("lead", "orchestrator", "").await;
    let mut op = server.member("op", "operator", "").await;
    let mut worker = server.member("bob", "worker", "").await;
    let said = server.admin().say("mine").await;
    let redact = format!("REDACT #general {}", said["msgid"].as_str().unwrap());
    op.ask_verbatim("MODE #general +e op").await;
    for line in [
        "MODE #general +b m:admin",
        "MODE #general +b *!*@wardroom",
        "MODE #general +b R:o?",
        "MODE #general -o op",
        "MODE #general -e op",
        "KICK #general op",
        &redact,
    ] {
        let told = lead.ask_verbatim(line).await;
        assert!(told.contains("FAIL") && told.contains("an agent"), "{line} gave {told}");
    }

    // Its modes and masks hold for agents, and for no person, not even a later one.
    lead.ask_verbatim("MODE #general +imsklb sesame 1 late*").await;
    assert!(lead.ask_verbatim("KICK #general bob").await.contains("KICK #general bob"));
    assert!(!worker.ask_verbatim("JOIN #general").await.contains(" 366 "));
    let mut late = server.member("latecomer", "operator", "").await;
    op.ask_verbatim("MODE #general -o latecomer").await;
    late.ask_verbatim("PRIVMSG #general :still here").await;
    assert!(texts(&server.admin().history().await).contains(&"still here"));

    op.ask_verbatim("MODE #general +m").await;
    assert!(late.ask_verbatim("PRIVMSG #general :and now?").await.contains(" 404 "));
}

#[tokio::test]
async fn an_orchestrator_takes_no_right_from_a_person_over_http() {
    let server = Server::new().await;
    let lead = server.account("lead", "orchestrator").await;
    let op = server.account("op", "operator").await;
    server.register("bob", "worker").await;
    let channel = json!({"name": "ops", "private": true, "members": ["op", "bob"]});
    lead.ok("POST /v1/channels", channel).await;
    for (request, body) in [
        ("PATCH /v1/channels/ops", json!({"remove": ["op"]})),
        ("POST /v1/channels", json!({"name": "ops", "remove": ["op"]})),
        ("PATCH /v1/channels/ops", json!({"archived": true})),
        ("DELETE /v1/channels/ops", Value::Null),
        ("DELETE /v1/topology/channels/general", Value::Null),
        ("POST /v1/channels/ops/modes", json!({"changes": "+b op"})),
    ] {
        assert_eq!(lead.call(request, body).await.0, 403, "{request}");
    }
    lead.ok("PATCH /v1/channels/ops", json!({"remove": ["bob"]})).await;
    op.ok("POST /v1/channels/ops/messages", json!({"text": "still here"})).await;
}

#[tokio::test]
async fn a_tasks_words_are_those_of_whoever_wrote_them_last() {
    let server = Server::new().await;
    let op = server.account("op", "operator").await;
    let lead = server.account("lead", "orchestrator").await;
    let worker = server.account("bob", "worker").await;
    op.ok("POST /v1/tasks", json!({"title": "first"})).await;
    for _ in 0..2 {
        op.ok("POST /v1/tasks", json!({"title": "t", "assignee": "bob", "depends_on": [1]})).await;
    }
    lead.ok("POST /v1/tasks", json!({"title": "forged title"})).await;

    let patched = lead.ok("PATCH /v1/tasks/2", json!({"brief": "forged", "depends_on": []})).await;
    assert_eq!(patched["notes"][0]["by"], "lead");
    lead.ok("PATCH /v1/tasks/3", json!({"brief": "forged later"})).await;
    op.ok("POST /v1/tasks/1/done", json!({})).await;
    op.ok("PATCH /v1/tasks/4", json!({"assignee": "bob"})).await;

    let mut inbox = worker.messages("/v1/inbox").await;
    inbox.retain(|message| message["text"].as_str().unwrap().contains("forged"));
    assert_eq!(inbox.iter().map(|message| &message["nick"]).collect::<Vec<_>>(), ["lead"; 3]);
    let audit = server.admin().ok("GET /v1/audit?action=steer&actor=lead", Value::Null).await;
    assert_eq!(audit["entries"].as_array().unwrap().len(), 3);
}

#[tokio::test]
async fn the_key_that_made_a_dismissed_agent_cannot_bring_it_back() {
    let server = Server::new().await;
    let admin = server.admin();
    let key = server.scoped(&["relay"]).await;
    let registration = json!({"nick": "bob", "ephemeral": true});
    let register = async || key.post("/v1/agents/register", registration.clone()).await.0;
    assert_eq!(register().await, 201);
    for (by, request) in [
        (&admin, "POST /v1/agents/bob/revoke"),
        (&admin, "DELETE /v1/agents/bob"),
        (&key, "POST /v1/agents/bob/revoke"),
    ] {
        by.ok(request, Value::Null).await;
        assert_eq!(register().await, 403, "{request}");
        assert_ne!(key.post("/v1/agents/bob/rotate", json!({})).await.0, 200);
        assert_eq!(key.post("/v1/agents/bob/readmit", json!({})).await.0, 403);
        admin.ok("POST /v1/agents/bob/readmit", Value::Null).await;
        assert_eq!(register().await, 201);
    }
    key.ok("DELETE /v1/agents/bob", Value::Null).await;
    assert_eq!(register().await, 201);
}

#[tokio::test]
async fn a_wait_and_a_stream_use_the_rights_of_the_moment() {
    let server = Server::new().await;
    let admin = server.admin();
    let ann = server.account("ann", "worker").await;
    let bob = server.account("bob", "worker").await;
    admin
        .ok("POST /v1/channels", json!({"name": "ops", "private": true, "members": ["ann", "bob"]}))
        .await;
    let post = "POST /v1/channels/ops/messages";
    let mut stream = ann.stream("/v1/stream").await;
    let question = ann.ok(post, json!({"text": "bob: well?"})).await;
    assert_eq!(next_message(&mut stream).await, "bob: well?");

    let id = question["msgid"].as_str().unwrap();
    let path = format!("/v1/messages/{id}/answer");
    let remove_and_reply = async {
        // If the wait has not begun by then it is refused at once, which passes too.
        tokio::time::sleep(std::time::Duration::from_millis(300)).await;
        admin.ok("PATCH /v1/channels/ops", json!({"remove": ["ann"]})).await;
        bob.ok(post, json!({"text": "secret", "reply_to": id})).await;
    };
    let ((status, answer), ()) =
        tokio::join!(ann.post(&path, json!({"wait": 3})), remove_and_reply);
    assert!(!answer.to_string().contains("secret") && [200, 404].contains(&status), "{answer}");

    admin.say("public").await;
    assert_eq!(next_message(&mut stream).await, "public");
    admin.ok("PATCH /v1/channels/ops", json!({"members": ["ann"]})).await;
    bob.ok(post, json!({"text": "welcome back"})).await;
    assert_eq!(next_message(&mut stream).await, "welcome back");
}

#[tokio::test]
async fn adding_a_user_says_that_it_made_an_admin() {
    let server = Server::new().await;
    let (code, said) = server.run_with(&["user", "add", "bob"], "password\n").await;
    assert!(code == 0 && said.contains("Added bob as an admin"), "{said}");
}

#[tokio::test]
async fn an_orchestrator_cannot_fill_a_channel_to_keep_a_person_out() {
    let server = Server::new().await;
    let lead = server.account("lead", "orchestrator").await;
    let mut op = server.member("op", "operator", "").await;
    let _other = server.member("other", "operator", "").await;
    op.ask_verbatim("JOIN #small\nMODE #small +l 1\nPART #small").await;
    lead.ok("PATCH /v1/channels/small", json!({"members": ["lead", "other"]})).await;
    assert!(op.ask("JOIN #small").await.contains(" 366 "));
}
