//! What scuttlebot's users bring: their settings file, and clients that call its routes.

use serde_json::{Value, json};

use crate::support::{Server, texts};

#[tokio::test]
async fn its_settings_file_with_every_key_starts_the_server() {
    let mut server = Server::stopped("bots:");
    std::fs::remove_file(server.home().join("wardroom.yaml")).unwrap();
    // As Notepad saves it.
    let text = format!("\u{feff}{}", include_str!("scuttlebot.yaml").replace('\n', "\r\n"));
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(server.home().join("scuttlebot.yaml"), bytes).unwrap();
    let log = server.home().join("log");
    server
        .start_with(|command| {
            _ = command.env("OLD_KEY", "k").stderr(std::fs::File::create(&log).unwrap())
        })
        .await;

    assert!(server.home().join("data/scuttlebot.db").exists());
    assert_eq!(std::fs::read_to_string(log).unwrap().matches("Ergo").count(), 1);
    assert_eq!(server.admin().get("/v1/bots/sentinel").await.1["config"]["policy"], "Be kind.");
    assert_eq!(server.admin().get("/v1/llm/backends").await.1[0]["api_key"], "***");
    let mut ann = server.member("ann", "operator", "").await;
    assert!(ann.ask("VERSION").await.contains("NETWORK=oldnet"));
    for text in ["one", "two", "${OLD_KEY}"] {
        server.admin().ok("POST /v1/channels/ops/messages", json!({"text": text})).await;
    }
    assert_eq!(
        texts(&server.admin().messages("/v1/channels/ops/messages").await),
        ["two", "${OLD_KEY}"]
    );
    assert!(server.command(&["status"]).output().unwrap().status.success());
}

#[tokio::test]
async fn its_http_relay_lives_a_session_with_its_least_scopes() {
    let server = Server::new().await;
    let relay = server.scoped(&["agents", "channels", "chat"]).await;
    let registration = json!({"nick": "claude-x", "type": "", "team": "", "channels": ["#general"], "permissions": null, "engagement": {}});
    let (status, registered) = relay.post("/v1/agents/register", registration.clone()).await;
    let credentials = &registered["credentials"];
    assert!(
        status == 201
            && credentials["passphrase"] == credentials["password"]
            && credentials["server"] == server.printed("IRC")
    );
    assert_eq!(
        registered["payload"]["payload"]["config"],
        json!({"channels": ["#general"], "rate_limit": {}, "engagement": {}})
    );
    assert_eq!(relay.post("/v1/agents/register", registration).await.0, 409);
    assert_eq!(relay.call("POST /v1/agents/claude-x/rotate", Value::Null).await.0, 200);
    assert_eq!(relay.get("/v1/relay/config").await.1, json!({"channel_resolutions": {}}));
    assert_eq!(
        relay.post("/v1/channels/general/presence", json!({"nick": "claude-x"})).await.0,
        204
    );
    assert_eq!(relay.get("/v1/agents/claude-x").await.1["online"], true);

    let post = async |nick, text| {
        relay.ok("POST /v1/channels/general/messages", json!({"nick": nick, "text": text})).await
    };
    let first = post("claude-x", "online in x").await;
    assert_eq!(
        (&first["role"], &post("commander", "claude-x: go").await["role"]),
        (&json!("worker"), &json!("guest"))
    );
    let since = first["at"].as_str().unwrap().replace('Z', "999%2B00:00");
    assert_eq!(
        texts(&relay.messages(&format!("/v1/channels/general/messages?since={since}")).await),
        ["claude-x: go"]
    );
    assert_eq!(relay.messages("/v1/channels/general/messages?since=junk").await.len(), 2);
    assert_eq!(relay.get("/v1/channels/unknown/messages").await, (200, json!({"messages": []})));
    assert_eq!(relay.call("PATCH /v1/agents/claude-x", json!({"channels": ["#a"]})).await.0, 204);
    assert_eq!(
        [relay.delete("/v1/agents/claude-x").await.0, relay.delete("/v1/agents/claude-x").await.0],
        [204, 404]
    );
}

#[tokio::test]
async fn its_topology_client_provisions_and_drops_a_channel() {
    let server = Server::new().await;
    let key = server.scoped(&["topology"]).await;
    let (status, made) = key.post("/v1/channels", json!({"name": "#task.1", "topic": "t", "ops": null, "autojoin": ["scribe"], "mirror_detail": ""})).await;
    assert_eq!((status, &made["channel"]), (201, &json!("#task.1")));
    assert_eq!(key.get("/v1/topology").await.1["active_channels"][1]["name"], "#task.1");
    assert_eq!(key.delete("/v1/topology/channels/task.1").await.0, 204);
    assert_eq!(key.get("/v1/topology").await.1["static_channels"], json!(["#general"]));
}

#[tokio::test]
async fn a_team_is_refused_by_name() {
    let server = Server::new().await;
    let body = json!({"nick": "a", "name": "a", "scopes": ["read"], "team": "red"});
    for request in ["POST /v1/agents/register", "POST /v1/api-keys", "GET /v1/agents?team=red"] {
        let (status, answer) = server.admin().call(request, body.clone()).await;
        assert!(status == 400 && answer["error"].as_str().unwrap().contains("`team`"), "{request}");
    }
}
