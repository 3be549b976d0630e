//! Admins, and logging in over HTTP.

use reqwest::Method;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Api, Server};

#[tokio::test]
async fn a_login_is_its_accounts_and_ends_with_its_password_or_account() {
    let mut server = Server::new().await;
    for ending in
        ["PUT /v1/admins/ann/password", "PUT /v1/users/ann/password", "DELETE /v1/admins/ann"]
    {
        server.admin().delete("/v1/admins/ann").await;
        server.admin().ok("POST /v1/admins", json!({"username": "ann", "password": "old"})).await;
        let token = server.log_in("ANN", "old").await.token;
        server.stop(Signal::KILL).await;
        server.start().await;
        let ann = server.api(&token);
        assert_eq!(ann.say("hi").await["nick"], "ann");
        let mut stream = ann.stream("/v1/channels/general/stream").await;
        server.admin().ok(ending, json!({"password": "new"})).await;
        assert_eq!((stream.next().await, ann.get("/v1/me").await.0), (None, 401));
    }
    assert_eq!(server.admin().delete("/v1/admins/admin").await.0, 409);
}

/// Twenty tries at once, each claiming to come from another address.
async fn throttled_of_twenty(settings: &str) -> usize {
    let server = Server::with(settings).await;
    let tries = (0..20).map(|index| {
        let request = server.api("").request(Method::POST, "/login");
        let request = request.header("x-forwarded-for", format!("203.0.113.1, 192.0.2.{index}"));
        Api::send(request.json(&json!({"username": "nobody", "password": "guess"})))
    });
    let answers = futures_util::future::join_all(tries).await;
    assert!(answers.iter().all(|(status, _)| matches!(status, 401 | 429)));
    answers.iter().filter(|(status, _)| *status == 429).count()
}

#[tokio::test]
async fn logins_are_throttled_by_the_address_that_a_trusted_proxy_gives() {
    assert!((1..=10).contains(&throttled_of_twenty("").await));
    assert!(
        (1..=10)
            .contains(&throttled_of_twenty("trusted_proxies: [127.0.0.0/8, 192.0.2.0/24]").await)
    );
    assert_eq!(throttled_of_twenty("trusted_proxies: [127.0.0.1]").await, 0);
}

#[tokio::test]
async fn a_generated_password_has_the_asked_form() {
    let server = Server::new().await;
    let set = server
        .admin()
        .ok("PUT /v1/users/admin/password", json!({"length": 40, "charset": "alpha"}))
        .await;
    let password = set["password"].as_str().unwrap();
    assert!(
        password.len() == 40
            && password.chars().all(char::is_alphabetic)
            && set["admin_synced"] == true
    );
    server.log_in("admin", password).await.ok("GET /v1/admins", Value::Null).await;
}

#[tokio::test]
async fn no_secret_reaches_the_log_the_audit_trail_or_an_error() {
    let mut server =
        Server::stopped("{log: {level: debug, format: json}, irc: {password: hunter2}}");
    let log = server.home().join("log");
    server.start_with(|command| _ = command.stderr(std::fs::File::create(&log).unwrap())).await;
    let (admin, key) = (server.admin(), server.scoped(&["chat"]).await);
    let mut shown = String::new();
    for body in [
        json!({"username": "hunter2", "password": "hunter2"}),
        json!({"username": "a", "password": 20242024}),
        json!("hunter2"),
    ] {
        shown += &admin.post("/login", body).await.1.to_string();
    }
    key.stream(&format!("/v1/channels/general/stream?token={}", key.token)).await;
    let (passphrase, login) = (
        server.register("ann", "worker").await,
        server.log_in("admin", server.printed("admin password:")).await,
    );
    shown += &admin.get("/v1/audit").await.1.to_string();
    server.stop(Signal::TERM).await;
    let log = std::fs::read_to_string(log).unwrap();
    assert!(
        log.lines().all(|line| serde_json::from_str::<Value>(line).is_ok())
            && log.contains("\"route\":\"/login\""),
        "{log}"
    );
    for secret in [
        "hunter2",
        "20242024",
        &admin.token,
        &key.token,
        &passphrase,
        &login.token,
        server.printed("admin password:"),
    ] {
        assert!(!log.contains(secret) && !shown.contains(secret), "{secret}");
    }
}
