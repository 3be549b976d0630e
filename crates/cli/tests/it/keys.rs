//! API keys.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Server, texts};

#[tokio::test]
async fn rotating_revoking_and_expiry_end_a_keys_streams() {
    let server = Server::new().await;
    for (ending, expires_in) in [("PUT {}/rotate", ""), ("DELETE {}", ""), ("", "3s")] {
        let new = json!({"name": "k", "scopes": ["chat"], "expires_in": expires_in});
        let key = server.admin().ok("POST /v1/api-keys", new).await;
        let api = server.api(key["token"].as_str().unwrap());
        let response =
            api.request(reqwest::Method::GET, "/v1/channels/general/stream").send().await.unwrap();
        if !ending.is_empty() {
            assert_eq!(response.status(), 200);
            let path = format!("/v1/api-keys/{}", key["id"].as_str().unwrap());
            server.admin().ok(&ending.replace("{}", &path), Value::Null).await;
        }
        response.text().await.unwrap();
        assert_eq!(api.post("/v1/channels/general/messages", json!({"text": "hi"})).await.0, 401);
    }
}

#[tokio::test]
async fn a_keys_last_use_and_revocation_survive_a_restart_and_its_secret_is_not_listed() {
    let mut server = Server::new().await;
    let token = server.scoped(&["read"]).await.token;
    let listed = async |server: &Server| server.admin().get("/v1/api-keys").await.1[2].take();
    let key = listed(&server).await;
    assert!(key["last_used"].is_null() && !key.to_string().contains(&token));
    server.api(&token).ok("GET /v1/status", Value::Null).await;
    server.admin().delete(&format!("/v1/api-keys/{}", key["id"].as_str().unwrap())).await;
    server.stop(Signal::TERM).await;
    server.start().await;
    let key = listed(&server).await;
    assert!(key["last_used"].is_string() && key["active"] == false, "{key}");
    assert_eq!(server.api(&token).get("/v1/status").await.0, 401);
}

#[tokio::test]
async fn the_data_folders_keys_are_not_changed_by_the_api() {
    let server = Server::new().await;
    let id = server.admin().get("/v1/api-keys").await.1[0]["id"].take();
    assert_eq!(
        server.admin().delete(&format!("/v1/api-keys/{}", id.as_str().unwrap())).await.0,
        409
    );
}

#[tokio::test]
async fn channel_scopes_reach_only_their_channels() {
    let server = Server::new().await;
    let (admin, key) =
        (server.admin(), server.scoped(&["pub:ci-*", "sub:ci-*", "pub:vault"]).await);
    let mut stream = key.stream("/v1/stream").await;
    for name in ["ci-private", "vault"] {
        admin.ok("POST /v1/channels", json!({"name": name, "private": true})).await;
    }
    for channel in ["general", "later", "ci-private", "vault"] {
        admin
            .ok(&format!("POST /v1/channels/{channel}/messages"), json!({"text": "word hidden"}))
            .await;
    }
    let post = async |channel| {
        key.post(&format!("/v1/channels/{channel}/messages"), json!({"text": "word"})).await
    };
    assert_eq!(
        [post("general").await.0, post("ci-private").await.0, post("vault").await.0],
        [403, 404, 200]
    );
    let posted = post("CI-main").await.1;
    assert_eq!((&posted["role"], &posted["via"]), (&json!("guest"), &json!("pub:ci-*")));
    assert_eq!(stream.next().await.unwrap().1, posted);
    assert_eq!(texts(&key.messages("/v1/search?q=word").await), ["word"]);
    assert_eq!(key.get("/v1/channels").await.1["channels"], json!(["#CI-main"]));
}

#[tokio::test]
async fn a_chat_key_cannot_read_earlier_history_by_resuming() {
    let server = Server::new().await;
    server.admin().say("before").await;
    let key = server.scoped(&["chat"]).await;
    server.admin().say("after").await;
    assert_eq!(key.stream("/v1/channels/general/stream?after=0").await.next_text().await, "after");
}
