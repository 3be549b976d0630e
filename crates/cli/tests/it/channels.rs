//! Modes, history and redaction, across IRC, HTTP and restarts.

use rustix::process::Signal;
use serde_json::json;

use crate::support::{Irc, Server};

const MESSAGES: &str = "/v1/channels/general/messages";

#[tokio::test]
async fn an_account_ban_holds_on_both_doors_after_a_restart() {
    let mut server = Server::new().await;
    let passphrase = server.register("bob", "worker").await;
    let mut ann = server.member("ann", "operator", "").await;
    assert!(ann.ask("MODE #general +b R:bob").await.contains("MODE #general +b R:bob"));
    server.stop(Signal::TERM).await;
    server.start().await;

    assert_eq!(server.api(&passphrase).post(MESSAGES, json!({"text": "hi"})).await.0, 403);
    let mut bob = Irc::connect(&server).await;
    bob.log_in("bob", &passphrase, "").await;
    assert!(bob.ask("JOIN #general").await.contains(" 474 "));
}

#[tokio::test]
async fn only_members_read_a_secret_channel() {
    let server = Server::new().await;
    let mut ann = server.member("ann", "operator", "").await;
    for line in ["JOIN #plans", "MODE #plans +s", "PRIVMSG #plans :the plan"] {
        ann.ask(line).await;
    }
    let path = "/v1/channels/plans/messages";
    assert_eq!(server.admin().messages(path).await[0]["text"], "the plan");
    let bob = server.account("bob", "worker").await;
    assert_eq!(bob.get(path).await, bob.get("/v1/channels/absent/messages").await);
    let mut eve = server.member("eve", "worker", "batch draft/chathistory").await;
    assert!(eve.ask("CHATHISTORY LATEST #plans * 10").await.contains("INVALID_TARGET"));
    assert!(!eve.ask("LIST").await.contains("#plans"));
}

#[tokio::test]
async fn an_operator_redacts_a_message_from_history_and_the_api() {
    let server = Server::new().await;
    let caps = "message-tags batch draft/chathistory draft/message-redaction";
    let mut ann = server.member("ann", "operator", caps).await;
    let mut eve = server.member("eve", "worker", caps).await;
    let leak = server.account("bob", "worker").await.say("hunter2").await;
    let msgid = leak["msgid"].as_str().unwrap();
    let (redact, history) = (format!("REDACT #general {msgid}"), "CHATHISTORY LATEST #general * 9");

    assert!(eve.ask(&redact).await.contains("REDACT_FORBIDDEN"));
    assert!(ann.ask(history).await.contains("hunter2"));
    let shown = ann.ask(&redact).await;
    assert!(shown.contains(&redact), "{shown}");
    assert!(eve.drain().await.join("\n").contains(&redact));
    assert!(!ann.ask(history).await.contains("hunter2"));
    assert!(server.admin().history().await.is_empty());
    assert_eq!(server.admin().get(&format!("/v1/messages/{msgid}")).await.0, 404);
}

#[tokio::test]
async fn a_plain_client_is_played_only_what_it_missed() {
    let server = Server::new().await;
    let passphrase = server.register("ann", "operator").await;
    let mut ann = Irc::connect(&server).await;
    ann.log_in("ann", &passphrase, "").await;
    ann.expect(" 366 ").await;
    server.admin().say("seen live").await;
    ann.expect("seen live").await;
    ann.send("QUIT");
    ann.expect("ERROR").await;
    server.admin().say("while away").await;

    let mut ann = Irc::connect(&server).await;
    ann.log_in("ann", &passphrase, "").await;
    assert!(!ann.until("while away").await.join("\n").contains("seen live"));
}

#[tokio::test]
async fn direct_messages_with_a_guest_stay_with_the_account_and_not_the_nick() {
    let server = Server::with("irc: {open: true}").await;
    let caps = "batch draft/chathistory";
    let mut ann = server.member("ann", "operator", caps).await;
    let mut guest = Irc::connect(&server).await;
    guest.send("NICK b_b");
    guest.send("USER b 0 * :b");
    guest.ask("PRIVMSG ann :question").await;
    ann.ask("PRIVMSG b_b :answer").await;
    let history = ann.ask("CHATHISTORY LATEST B_B * 9").await;
    assert!(history.contains("question") && history.contains("answer"), "{history}");
    assert!(!ann.ask("CHATHISTORY LATEST b * 9").await.contains("PRIVMSG"));

    guest.send("QUIT");
    guest.expect("ERROR").await;
    let mut heir = server.member("b_b", "worker", caps).await;
    assert!(!heir.ask("CHATHISTORY LATEST ann * 9").await.contains("PRIVMSG"));
}
