//! oracle.

use super::*;

const SUMMARY: &str = "POST /v1/channels/general/summary";

async fn work(server: &Server) {
    let bob = server.account("bob", "worker").await;
    server.admin().say("bob: fix the build").await;
    let call = bob.ok(GENERAL, json!({"text": "› cargo test", "kind": "tool"})).await;
    bob.ok(GENERAL, json!({"text": "↳ exit 101", "kind": "tool", "reply_to": call["msgid"]})).await;
    bob.ok(GENERAL, json!({"text": "edit src/a.rs, src/b.rs", "kind": "tool"})).await;
    bob.ok(GENERAL, json!({"text": "Fixed.\nShall I push?", "kind": "reply"})).await;
    bob.ok("POST /v1/approvals", json!({"channel": "general", "summary": "run `git push`"})).await;
}

#[tokio::test]
async fn with_no_model_the_digest_is_computed_from_the_log() {
    let server = Server::with(DEFAULTS).await;
    work(&server).await;
    let digest = server.admin().ask_bot("oracle", "summarize #general").await;
    for part in [
        "computed from the log; no model is configured",
        "Waiting on a person: bob waits for permission to run `git push`",
        "Waiting on a person: bob asked: Shall I push?",
        "admin (1 message)\n  said: bob: fix the build",
        "changed: src/a.rs | src/b.rs",
        "ran: cargo test",
        "failed: cargo test (exit 101)",
    ] {
        assert!(digest.contains(part), "{part} in {digest}");
    }
    let printed = server.command(&["summarize", "general"]).output().unwrap().stdout;
    assert_eq!(String::from_utf8(printed).unwrap().trim_end(), digest);
}

#[tokio::test]
async fn a_model_gets_the_digest_and_the_messages_and_its_failure_leaves_the_digest() {
    let model = Mock::saying("All is well.").await;
    let server = Server::with(&(model.settings() + DEFAULTS)).await;
    work(&server).await;
    let admin = server.admin();
    assert!(
        admin
            .ask_bot("oracle", "summarize #general last=6")
            .await
            .ends_with("backend main:\nAll is well.")
    );
    assert_eq!(admin.ok(SUMMARY, json!({"format": "json"})).await["backend"], "main");
    let input = |index: usize| {
        serde_json::from_str::<Value>(&model.requests()[index].body).unwrap()["messages"][1]["content"].as_str().unwrap().to_owned()
    };
    assert!(
        input(0).contains("messages[6]{at,nick,kind,text}:")
            && input(0).contains("cargo test (exit 101)"),
        "{}",
        input(0)
    );
    assert_eq!(
        serde_json::from_str::<Value>(&input(1)).unwrap()["digest"]["speakers"][1]["ran"],
        json!(["cargo test"])
    );

    model.answer_with(401);
    let summary = admin.ok(SUMMARY, Value::Null).await;
    assert!(
        summary["backend"].is_null()
            && summary["text"].as_str().unwrap().contains("the backend main answered 401")
    );
}

#[tokio::test]
async fn a_private_channel_is_not_summarized_for_an_outsider() {
    let server = Server::with(DEFAULTS).await;
    server.admin().ok("POST /v1/channels", json!({"name": "vault", "private": true})).await;
    let eve = server.account("eve", "operator").await;
    assert_eq!(eve.ask_bot("oracle", "summarize #vault").await, "There is no channel #vault.");
    assert_eq!(eve.post("/v1/channels/vault/summary", json!({})).await.0, 404);
}

#[tokio::test]
async fn an_agents_summary_holds_no_outsiders_words() {
    let server = Server::with(DEFAULTS).await;
    let (admin, bob) = (server.admin(), server.account("bob", "worker").await);
    admin.ok(GENERAL, json!({"text": "zebrafish", "nick": "stranger"})).await;
    admin.ok("POST /v1/events", json!({"type": "issue", "message": "zebrafish"})).await;
    let summary =
        async |api: &Api| api.ok("POST /v1/channels/general/summary", json!({})).await.to_string();
    assert!(
        summary(&admin).await.contains("zebrafish") && !summary(&bob).await.contains("zebrafish")
    );
    assert!(!bob.ask_bot("scroll", "replay #general").await.contains("zebrafish"));
}
