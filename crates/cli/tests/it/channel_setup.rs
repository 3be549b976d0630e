//! Creating channels, private ones, archiving, deleting and retention.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Irc, Server, eventually, texts};

fn hi() -> Value {
    json!({"text": "hi"})
}

#[tokio::test]
async fn members_join_a_new_channel_and_are_told_its_instructions_once() {
    let server = Server::new().await;
    let (ann, mut irc) = (server.account("ann", "worker").await, Irc::connect(&server).await);
    irc.log_in("ann", &ann.token, "").await;
    let new = json!({"name": "ops", "topic": "deploys", "ops": ["ann", "scribe"], "instructions": "{nick}, report in {channel}"});
    assert_eq!(server.admin().ok("POST /v1/channels", new).await["members"], json!(["ann"]));
    let told = irc.until("Instructions for #ops: ann, report in #ops").await.join("\n");
    assert!(told.contains("#ops deploys") && told.contains("@ann"), "{told}");
    irc.ask("PART #ops").await;
    irc.ask("JOIN #ops").await;
    let inbox = ann.messages("/v1/inbox").await;
    assert_eq!((inbox.len(), &inbox[0]["standing"]), (1, &json!("notice")));
    server.admin().ok("PUT /v1/channels/ops/instructions", json!({"instructions": "new"})).await;
    assert_eq!(ann.messages("/v1/inbox").await[1]["text"], "Instructions for #ops: new");
}

#[tokio::test]
async fn a_private_channel_is_absent_to_outsiders_on_every_route() {
    let mut server = Server::new().await;
    let (ann, eve) =
        (server.register("ann", "worker").await, server.register("eve", "operator").await);
    server.admin().ok("POST /v1/channels", json!({"name": "vault", "private": true, "members": ["ann"], "topic": "plans", "mirror_detail": "full"})).await;
    server.stop(Signal::TERM).await;
    server.start().await;
    let ann = server.api(&ann);
    let said = ann.ok("POST /v1/channels/vault/messages", json!({"text": "plans for eve"})).await;
    let asked = ann.ok("POST /v1/approvals", json!({"channel": "vault", "summary": "plans"})).await;
    let id = format!("k{:x}", asked["seq"].as_u64().unwrap());
    ann.ok("PATCH /v1/agents/ann", json!({"channels": ["vault"]})).await;
    ann.ok("PUT /v1/me/state", json!({"state": "blocked", "activity": "plans"})).await;
    let last = server.admin().say("the end").await;

    let key = server.scoped(&["channels", "agents", "topology", "chat", "sub:*"]).await;
    for outsider in [server.api(&eve), key] {
        for request in [
            "GET {}",
            "GET {}/users",
            "GET {}/messages",
            "GET {}/instructions",
            "PATCH {}",
            "DELETE {}",
        ] {
            let ask = async |name: &str| {
                let (status, body) = outsider
                    .call(
                        &request.replace("{}", &format!("/v1/channels/{name}")),
                        json!({"private": false}),
                    )
                    .await;
                (status, body.to_string().replace(name, "_"))
            };
            assert_eq!(ask("vault").await, ask("absent").await, "{request}");
        }
        let message = format!("/v1/messages/{}", said["msgid"].as_str().unwrap());
        for path in [
            "/v1/channels",
            "/v1/topology",
            "/v1/agents",
            "/v1/agents/ann",
            "/v1/approvals",
            "/v1/inbox",
            "/v1/relay/config",
            "/v1/search?q=plans",
            "/v1/search?q=plans&channel=vault",
            &message,
        ] {
            let shown = outsider.get(path).await.1.to_string();
            assert!(!shown.contains("vault") && !shown.contains("plans"), "{path}: {shown}");
        }
        let mut stream = outsider.stream("/v1/stream?after=0").await;
        while let Some((_, entry)) = stream.next().await.filter(|(_, entry)| *entry != last) {
            assert!(!entry.to_string().contains("vault"), "{entry}");
        }
        assert_eq!(outsider.post("/v1/channels/vault/messages", hi()).await.0, 404);
        assert_eq!(
            outsider.post("/v1/channels", json!({"name": "vault", "members": ["eve"]})).await.0,
            404
        );
    }
    let eve = server.api(&eve);
    eve.ok("PATCH /v1/agents/eve", json!({"channels": ["vault"]})).await;
    eve.ok("POST /v1/agents/ann/messages", json!({"text": format!("!approve {id}")})).await;
    assert!(eve.messages("/v1/channels/vault/messages").await.is_empty());
    assert_eq!(ann.get("/v1/approvals").await.1["approvals"][0]["id"], id);
    assert_eq!(ann.messages("/v1/search?q=plans").await.len(), 2);
}

#[tokio::test]
async fn invite_and_kick_let_an_account_into_a_private_channel_and_out() {
    let server = Server::new().await;
    let (mut ann, mut bob) =
        (server.member("ann", "operator", "").await, server.member("bob", "worker", "").await);
    ann.ask("JOIN #vault").await;
    bob.ask("JOIN #vault").await;
    server
        .admin()
        .ok("PATCH /v1/channels/vault", json!({"private": true, "members": ["ann"]}))
        .await;
    bob.expect("PART #vault").await;
    assert!(bob.ask("JOIN #vault").await.contains(" 403 "));
    ann.ask("INVITE bob #vault").await;
    assert!(bob.ask("JOIN #vault").await.contains(" 366 "));
    let _eve = server.member("eve", "worker", "").await;
    assert!(bob.ask("INVITE eve #vault").await.contains(" 482 "));
    ann.ask("KICK #vault bob").await;
    assert!(bob.ask("JOIN #vault").await.contains(" 403 "));
}

#[tokio::test]
async fn an_archive_is_read_only_until_it_is_opened() {
    let server = Server::new().await;
    let (admin, mut ann) = (server.admin(), server.member("ann", "worker", "").await);
    admin.say("kept").await;
    // Without the right to erase, deleting only archives.
    server.scoped(&["channels"]).await.ok("DELETE /v1/channels/general", Value::Null).await;
    ann.expect("PART #general").await;
    assert!(ann.ask("JOIN #general").await.contains("archived"));
    assert_eq!(admin.post("/v1/channels/general/messages", hi()).await.1["code"], "archived");
    assert_eq!(admin.get("/v1/channels").await.1["channels"], json!([]));
    assert_eq!(texts(&admin.history().await), ["kept"]);
    admin.ok("POST /v1/channels/general/join", Value::Null).await;
    ann.expect("JOIN #general").await;
}

#[tokio::test]
async fn a_deleted_channel_leaves_nothing_for_its_successor() {
    let mut server = Server::new().await;
    let ann = server.account("ann", "worker").await;
    server
        .admin()
        .ok("POST /v1/channels", json!({"name": "vault", "private": true, "members": ["ann"]}))
        .await;
    let said = server
        .admin()
        .ok("POST /v1/channels/vault/messages", json!({"text": "ann: zebrafish"}))
        .await;
    assert_eq!(ann.messages("/v1/search?q=zebrafish").await.len(), 1);
    server.admin().ok("DELETE /v1/channels/vault", Value::Null).await;
    assert!(!server.still_holds("zebrafish").await && ann.messages("/v1/inbox").await.is_empty());
    assert_eq!(ann.get("/v1/me").await.1["channels"], json!(["#general"]));
    server.stop(Signal::KILL).await;
    server.start().await;
    assert_eq!(server.api(&ann.token).post("/v1/channels/vault/messages", hi()).await.0, 404);
    server.admin().ok("POST /v1/channels", json!({"name": "vault"})).await;
    let next = server.admin().ok("POST /v1/channels/vault/messages", hi()).await;
    assert!(next["seq"].as_u64() > said["seq"].as_u64());
    assert_eq!(texts(&server.admin().messages("/v1/channels/vault/messages").await), ["hi"]);
}

#[tokio::test]
async fn retention_removes_old_messages_where_it_is_set() {
    for (settings, channel_limit, kept) in [("", "1s", 1), ("retention: {max_age: 1s}", "0", 0)] {
        let mut server = Server::with(settings).await;
        let admin = server.admin();
        let old = admin.say("old").await;
        admin.ok("POST /v1/channels/brief/messages", json!({"text": "old"})).await;
        admin.ok("PATCH /v1/channels/brief", json!({"retention": channel_limit})).await;
        eventually(async || {
            admin
                .messages("/v1/channels/brief/messages")
                .await
                .is_empty()
                .then_some(())
                .ok_or("expiry".into())
        })
        .await;
        assert_eq!(admin.messages("/v1/search?q=old").await.len(), kept);
        server.stop(Signal::KILL).await;
        server.start().await;
        assert!(server.admin().say("new").await["seq"].as_u64() > old["seq"].as_u64());
    }
}

#[tokio::test]
async fn a_misspelled_field_is_refused_and_a_revoked_member_can_be_removed() {
    let server = Server::new().await;
    let admin = server.admin();
    assert_eq!(admin.post("/v1/channels", json!({"name": "a", "privte": true})).await.0, 400);
    server.register("ann", "worker").await;
    admin.ok("POST /v1/channels", json!({"name": "a", "members": ["ann"]})).await;
    admin.ok("POST /v1/agents/ann/revoke", Value::Null).await;
    assert_eq!(
        admin.ok("PATCH /v1/channels/a", json!({"remove": ["ann"]})).await["members"],
        json!([])
    );
}
