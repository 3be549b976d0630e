//! People outrank agents, and a right is the right of the moment.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Irc, Server, texts};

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
    assert!(server.run("channel mode general +x").await.1.contains("x is not a mode"));
    assert!(!server.output("channel mode general -bm *!*@wardroom").await.contains("wardroom"));
    operator.expect("MODE #general -b").await;
    worker.say("free again").await;
}
