//! Logging in to IRC with a password.

use serde_json::json;

use crate::support::{Irc, Server};

async fn pass_login(server: &Server, password: &str) -> Irc {
    let irc = Irc::connect(server).await;
    irc.send(&format!("PASS ann:{password}"));
    irc.send("NICK whoever");
    irc.send("USER a 0 * :a");
    irc
}

#[tokio::test]
async fn pass_logs_in_a_client_with_no_sasl() {
    let server = Server::new().await;
    let passphrase = server.register("ann", "operator").await;
    pass_login(&server, &passphrase).await.expect(" 001 ann ").await;
    let lines = pass_login(&server, "wrong").await.until("ERROR").await.join("\n");
    assert!(lines.contains(" 464 ") && !lines.contains(" 001 "), "{lines}");
}

#[tokio::test]
async fn only_an_admin_adds_an_admin() {
    let server = Server::new().await;
    let admin = json!({"username": "ann", "password": "correct-horse"});
    for api in [server.account("bob", "operator").await, server.api(&server.key("relay_token"))] {
        assert_eq!(api.post("/v1/admins", admin.clone()).await.0, 403);
    }
    assert_eq!(server.admin().post("/v1/admins", admin).await.0, 201);
    pass_login(&server, "correct-horse").await.expect(" 001 ann ").await;
}

#[tokio::test]
async fn guessing_is_throttled_across_connections() {
    let server = Server::new().await;
    let admin = json!({"username": "ann", "password": "correct-horse"});
    assert_eq!(server.admin().post("/v1/admins", admin).await.0, 201);
    let mut guesses = Vec::new();
    for _ in 0..30 {
        guesses.push(pass_login(&server, "guess").await);
    }
    let mut throttled = 0;
    for mut guess in guesses {
        throttled += usize::from(guess.expect(" 464 ").await.contains("Too many"));
    }
    assert!((1..=20).contains(&throttled), "{throttled}");
}
