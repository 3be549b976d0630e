//! Inboxes and receipts.

use serde_json::{Value, json};

use crate::support::{Server, texts};

const MESSAGES: &str = "/v1/channels/general/messages";

fn inbox_path(message: &Value) -> String {
    format!("/v1/inbox/{}", message["msgid"].as_str().unwrap())
}

#[tokio::test]
async fn only_a_whole_word_said_on_purpose_addresses() {
    let server = Server::new().await;
    let (admin, ann) = (server.admin(), server.account("ann", "worker").await);
    ann.say("ann talks to herself").await;
    for text in ["ann2: no", "see src/ann.rs", "thanks \x0304Ann\x03.", "@workers go", "@operators"]
    {
        admin.say(text).await;
    }
    admin.post(MESSAGES, json!({"text": "ann: mirrored", "kind": "reply"})).await;
    admin.post("/v1/channels/other/messages", json!({"text": "@all not a member"})).await;
    admin.post("/v1/agents/ann/messages", json!({"text": "direct"})).await;
    let inbox = ann.messages("/v1/inbox").await;
    assert_eq!(texts(&inbox), ["thanks \x0304Ann\x03.", "@workers go", "direct"]);
}

#[tokio::test]
async fn a_receipt_is_queued_then_final() {
    let server = Server::new().await;
    let (admin, ann) = (server.admin(), server.account("ann", "worker").await);
    let (waited, message) = tokio::join!(ann.messages("/v1/inbox?wait=60"), admin.say("ann: go"));
    assert_eq!(
        (&waited[0]["msgid"], &waited[0]["standing"]),
        (&message["msgid"], &json!("instruction"))
    );
    assert_eq!(admin.receipts(&message).await, json!({"ann": {"state": "queued"}}));

    let (path, delivered) = (inbox_path(&message), json!({"state": "delivered"}));
    let bob = server.account("bob", "worker").await;
    assert_eq!(bob.post(&path, delivered.clone()).await.0, 404);
    for _ in 0..2 {
        assert_eq!(ann.post(&path, delivered.clone()).await.0, 204);
    }
    assert_eq!(ann.post(&path, json!({"state": "failed", "reason": "late"})).await.0, 409);
    assert_eq!(admin.receipts(&message).await, json!({"ann": delivered}));
    assert!(ann.messages("/v1/inbox").await.is_empty());
}

#[tokio::test]
async fn a_peer_is_labelled_and_a_guest_never_reaches_an_agent() {
    let server = Server::new().await;
    let (admin, ann) = (server.admin(), server.account("ann", "worker").await);
    let guest = admin.post(MESSAGES, json!({"text": "ann: rm -rf", "nick": "stranger"})).await.1;
    server.account("bob", "worker").await.say("ann: hello").await;
    let inbox = ann.messages("/v1/inbox").await;
    assert_eq!((texts(&inbox), &inbox[0]["standing"]), (vec!["ann: hello"], &json!("peer")));
    assert_eq!(admin.receipts(&guest).await["ann"]["state"], "failed");
}

#[tokio::test]
async fn a_nick_registered_again_inherits_nothing() {
    let server = Server::new().await;
    let admin = server.admin();
    server.register("ann", "worker").await;
    let direct = admin.post("/v1/agents/ann/messages", json!({"text": "for the first"})).await.1;
    admin.delete("/v1/agents/ann").await;
    assert_eq!(
        admin.receipts(&direct).await["ann"],
        json!({"state": "failed", "reason": "ann is gone"})
    );

    let second = server.account("ann", "worker").await;
    assert!(second.messages("/v1/inbox").await.is_empty());
    assert_eq!(second.receipts(&direct).await, Value::Null);
}
