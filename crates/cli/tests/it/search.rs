//! Full-text search.

use serde_json::json;

use crate::support::{Server, texts};

#[tokio::test]
async fn search_finds_words_phrases_and_paths_within_its_filters() {
    let server = Server::new().await;
    let (admin, ann) = (server.admin(), server.account("ann", "worker").await);
    let first = admin.say("Fix src/main.rs at the café").await;
    ann.ok(
        "POST /v1/channels/ops/messages",
        json!({"text": "main is red, fix it", "kind": "reply"}),
    )
    .await;
    let last = ann.say("foo-bar AND NOT (main)").await;
    let all = ["Fix src/main.rs at the café", "main is red, fix it", "foo-bar AND NOT (main)"];
    let at = |message: &serde_json::Value| message["at"].as_str().unwrap().replace('Z', "+00:00");
    for (query, expected) in [
        ("MAIN".to_owned(), &all[..]),
        ("fix+main".into(), &all[..2]),
        ("src/main.rs+cafe".into(), &all[..1]),
        ("%22is+red%22+ma*".into(), &all[1..2]),
        ("foo-bar+AND+NOT+(%22".into(), &all[2..]),
        ("%22red+is%22".into(), &[]),
        ("*+%00".into(), &[]),
        ("main&channel=ops".into(), &all[1..2]),
        ("main&nick=ANN".into(), &all[1..]),
        ("main&kind=reply".into(), &all[1..2]),
        ("main&limit=2".into(), &all[1..]),
        (format!("main&since={}&until={}", at(&first), at(&last)), &all[1..2]),
        (format!("main&before={}", last["seq"]), &all[..2]),
    ] {
        assert_eq!(
            texts(&ann.messages(&format!("/v1/search?q={query}")).await),
            expected,
            "{query}"
        );
    }
    assert_eq!(ann.get("/v1/search?q=").await.0, 400);
}

#[tokio::test]
async fn unreadable_matches_do_not_use_up_a_page() {
    let server = Server::new().await;
    let (admin, eve) = (server.admin(), server.account("eve", "worker").await);
    server.register("ann", "worker").await;
    admin.say("needle in public").await;
    for _ in 0..60 {
        admin.ok("POST /v1/agents/ann/messages", json!({"text": "needle in private"})).await;
    }
    assert_eq!(texts(&eve.messages("/v1/search?q=needle&limit=1").await), ["needle in public"]);
}

#[tokio::test]
async fn a_redacted_message_leaves_the_index_and_the_disk() {
    let server = Server::new().await;
    let (admin, mut ann) = (server.admin(), server.member("ann", "operator", "").await);
    let leak = admin.say("the key is zebrafish").await;
    assert_eq!(admin.messages("/v1/search?q=zebrafish").await.len(), 1);
    ann.ask(&format!("REDACT #general {}", leak["msgid"].as_str().unwrap())).await;
    assert!(
        admin.messages("/v1/search?q=zebrafish").await.is_empty()
            && !server.still_holds("zebrafish").await
    );
}
