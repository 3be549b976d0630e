//! The audit trail.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::Server;

#[tokio::test]
async fn logins_credentials_settings_steering_approvals_and_moderation_are_recorded() {
    let mut server = Server::new().await;
    let (admin, bob) = (server.admin(), server.account("bob", "worker").await);
    let mut ann = server.member("ann", "operator", "").await;
    admin.post("/login", json!({"username": "ann", "password": "wrong"})).await;
    let asked =
        bob.ok("POST /v1/approvals", json!({"channel": "general", "summary": "push"})).await;
    let id = format!("k{:x}", asked["seq"].as_u64().unwrap());
    for line in [
        "PRIVMSG #general :bob: zebrafish",
        &format!("PRIVMSG bob :!deny {id}"),
        "MODE #general +m",
        "KICK #general bob",
    ] {
        ann.ask(line).await;
    }
    admin.ok("POST /v1/agents/bob/rotate", Value::Null).await;
    server.stop(Signal::TERM).await;
    std::fs::write(server.home().join("wardroom.yaml"), "irc: {open: true}").unwrap();
    server.start().await;

    let entries = server.admin().get("/v1/audit").await.1["entries"].take();
    let line = |entry: &Value| {
        ["actor", "action", "target", "detail"]
            .map(|field| entry[field].as_str().unwrap())
            .join(" ")
    };
    let trail: Vec<_> = entries.as_array().unwrap().iter().map(line).collect();
    let mut rest = trail.iter();
    for start in [
        "key:admin account.create bob worker",
        "ann login ann IRC from 127.0.0.1",
        "guest:* login.failed ann HTTP",
        "bob approval.ask",
        "ann steer bob message ",
        &format!("ann approval.close bob {id} deny"),
        "ann steer bob !deny",
        "ann moderate.mode #general +m",
        "ann moderate.kick bob #general",
        "key:admin account.rotate bob",
        "wardroom settings.change server irc.open",
    ] {
        assert!(rest.any(|line| line.starts_with(start)), "{start} in {trail:#?}");
    }
    assert!(!trail.concat().contains("zebrafish"));
    assert_eq!(server.admin().get("/v1/audit/verify").await.1["entries"], trail.len());
}

#[tokio::test]
async fn verify_names_the_first_entry_that_was_changed_or_removed() {
    let server = Server::new().await;
    server.register("ann", "worker").await;
    let last = server.admin().get("/v1/audit/verify").await.1["entries"].take();
    for (tampering, broken) in [
        ("DELETE FROM audit WHERE id = (SELECT max(id) FROM audit)", last),
        ("UPDATE audit SET actor = 'eve' WHERE id = 3", json!(3)),
        ("DELETE FROM audit WHERE id = 2", json!(2)),
    ] {
        server.tamper(tampering).await;
        let output = server.command(&["audit", "verify"]).output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && complaint.contains(&format!("entry {broken}:")),
            "{complaint}"
        );
    }
}
