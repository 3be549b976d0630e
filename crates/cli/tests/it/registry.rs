//! Registering, changing, revoking and deleting accounts.

use serde_json::{Value, json};

use crate::support::{Irc, Server};

const REGISTER: &str = "POST /v1/agents/register";

#[tokio::test]
async fn revoking_rotating_and_deleting_end_live_connections() {
    let server = Server::new().await;
    for (nick, request) in [
        ("a", "POST /v1/agents/a/revoke"),
        ("b", "POST /v1/agents/b/rotate"),
        ("c", "DELETE /v1/agents/c"),
    ] {
        let (api, mut irc) = (server.account(nick, "worker").await, Irc::connect(&server).await);
        irc.log_in(nick, &api.token, "").await;
        let mut stream = api.stream("/v1/channels/general/stream").await;
        server.admin().ok(request, Value::Null).await;
        irc.expect("ERROR").await;
        assert_eq!(stream.next().await, None);
        assert_eq!(api.get("/v1/me").await.0, 401);
    }
}

#[tokio::test]
async fn a_revoked_account_is_listed_until_it_is_rotated_or_replaced() {
    let server = Server::new().await;
    let (admin, key) = (server.admin(), server.scoped(&["agents"]).await);
    key.ok(REGISTER, json!({"nick": "ann"})).await;
    admin.say("ann: for the first ann").await;
    admin.ok("POST /v1/agents/ann/revoke", Value::Null).await;
    assert_eq!(admin.get("/v1/agents").await.1["agents"][0]["revoked"], true);
    assert_eq!(admin.get("/v1/agents/ann").await.0, 404);
    assert_eq!(key.post("/v1/agents/ann/rotate", json!({})).await.0, 403);

    let inbox = async |passphrase: &Value| {
        server.api(passphrase.as_str().unwrap()).messages("/v1/inbox").await.len()
    };
    assert_eq!(
        inbox(&admin.ok("POST /v1/agents/ann/rotate", Value::Null).await["passphrase"]).await,
        1
    );
    admin.ok("POST /v1/agents/ann/revoke", Value::Null).await;
    assert_eq!(
        inbox(&key.ok(REGISTER, json!({"nick": "ann"})).await["credentials"]["passphrase"]).await,
        0
    );
}

#[tokio::test]
async fn no_key_works_its_way_up() {
    let server = Server::new().await;
    let (admin, key) = (server.admin(), server.scoped(&["agents", "chat"]).await);
    server.register("alice", "operator").await;
    admin.ok("POST /v1/agents/alice/revoke", Value::Null).await;
    for nick in ["alice", "ADMIN", "wardroom", "Steward", "bridge", "register"] {
        assert_eq!(key.call(REGISTER, json!({"nick": nick})).await.0, 409, "{nick}");
    }
    let own = key.ok(REGISTER, json!({"nick": "own"})).await;
    let own = server.api(own["credentials"]["passphrase"].as_str().unwrap());
    for (api, patch) in [
        (&key, json!({"type": "operator"})),
        (&own, json!({"type": "orchestrator"})),
        (&own, json!({"certificates": ["a".repeat(64)]})),
    ] {
        assert_eq!(api.call("PATCH /v1/agents/own", patch).await.0, 403);
    }
    let post = json!({"text": "hi", "nick": "own"});
    assert_eq!(key.ok("POST /v1/channels/general/messages", post.clone()).await["role"], "worker");

    key.ok("PATCH /v1/agents/own", json!({"certificates": ["a".repeat(64)]})).await;
    assert!(admin.get("/v1/agents/own").await.1["certificates"].is_array());
    admin.ok("PATCH /v1/agents/own", json!({"type": "operator"})).await;
    assert_eq!(key.post("/v1/agents/own/rotate", json!({})).await.0, 403);
    assert_eq!(key.post("/v1/channels/general/messages", post).await.0, 403);
    assert_eq!(own.get("/v1/me").await.0, 401);
    assert!(admin.get("/v1/agents/own").await.1["certificates"].is_null());

    key.ok(REGISTER, json!({"nick": "taken"})).await;
    admin.ok("POST /v1/agents/taken/rotate", Value::Null).await;
    assert_eq!(key.post("/v1/agents/taken/rotate", json!({})).await.0, 403);
}

#[tokio::test]
async fn agents_find_each_other_by_skill() {
    let server = Server::new().await;
    let (ann, bob) = (server.account("ann", "worker").await, server.account("bob", "worker").await);
    bob.ok("PATCH /v1/agents/bob", json!({"skills": ["Rust"], "description": "reviews"})).await;
    let found = ann.get("/v1/agents?skill=rust").await.1["agents"].take();
    assert_eq!((found.as_array().unwrap().len(), &found[0]["description"]), (1, &json!("reviews")));
}

#[tokio::test]
async fn a_payload_verifies_after_a_restart_and_only_as_signed() {
    let mut server = Server::new().await;
    let terms = json!({"nick": "ann", "channels": ["x"], "permissions": ["<a>"], "rate_limit": {"messages_per_second": 0.5, "burst": 2}});
    let registered = server.admin().ok(REGISTER, terms).await;
    server.stop(rustix::process::Signal::TERM).await;
    server.start().await;
    let ann = server.api(registered["credentials"]["passphrase"].as_str().unwrap());
    let verifies = async |signed| ann.ok("POST /v1/payloads/verify", signed).await["valid"] == true;
    assert!(verifies(registered["payload"].clone()).await);
    for (field, value) in [("type", json!("operator")), ("extra", json!(1))] {
        let mut forged = registered["payload"].clone();
        forged["payload"][field] = value;
        assert!(!verifies(forged).await, "{field}");
    }
}

#[tokio::test]
async fn an_accounts_own_rate_limit_holds() {
    let server = Server::new().await;
    let terms = json!({"nick": "ann", "rate_limit": {"messages_per_second": 0.001, "burst": 1}});
    let registered = server.admin().ok(REGISTER, terms).await;
    let ann = server.api(registered["credentials"]["passphrase"].as_str().unwrap());
    ann.say("one").await;
    assert_eq!(ann.post("/v1/channels/general/messages", json!({"text": "two"})).await.0, 429);
}

#[tokio::test]
async fn a_bulk_delete_says_what_failed() {
    let server = Server::new().await;
    server.register("ann", "worker").await;
    let outcome = server
        .admin()
        .ok("POST /v1/agents/bulk-delete", json!({"nicks": ["nobody", "ann", "admin"]}))
        .await;
    assert_eq!((&outcome["deleted"], &outcome["failed"]), (&json!(1), &json!(2)));
    assert_eq!(outcome["errors"]["nobody"], "there is nobody named nobody");
}
