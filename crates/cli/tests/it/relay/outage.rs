//! The server comes and goes, and names are not stolen.

use rustix::process::Signal;

use super::*;
use crate::support::{signal, texts};

#[tokio::test]
async fn a_server_that_starts_later_gets_the_whole_session() {
    let mut server = Server::stopped("");
    let mut relay = Relay::launch(&server, &[]).await;
    relay.submit("SAY<<said alone>>").await;
    server.start().await;
    server.admin().mirrored("said alone").await;
    relay.quit(0).await;
    let history = server.admin().history().await;
    assert_eq!(texts(&history)[..3], ["online in my_app.v2", "❯ SAY<<said alone>>", "said alone"]);
}

#[tokio::test]
async fn a_killed_server_loses_and_repeats_nothing_in_either_direction() {
    let mut server = Server::new().await;
    let mut relay = Relay::start(&server, WITH_MOD).await;
    for n in 0..100 {
        relay.tell(&server.admin(), &format!("SAY<<{n}>>")).await;
        if n % 30 == 29 {
            server.stop(Signal::KILL).await;
            server.start().await;
        }
    }
    // These are sent while the relay cannot hear them.
    signal(relay.terminal.pid(), Signal::STOP);
    let last = relay.tell(&server.admin(), "SAY<<100>>").await;
    server.stop(Signal::KILL).await;
    server.start().await;
    signal(relay.terminal.pid(), Signal::CONT);
    server.admin().receipt(&last, "delivered").await;
    relay.quit(0).await;

    let mut replies = server.admin().history().await;
    replies.retain(|message| message["kind"] == "reply" && message["nick"] == relay.nick);
    assert_eq!(texts(&replies), (0..=100).map(|n| n.to_string()).collect::<Vec<_>>());
}

#[tokio::test]
async fn a_live_name_is_not_taken_over() {
    let server = Server::new().await;
    let named = [WITH_MOD[0], ("WARDROOM_NICK", "builder")];
    let first = Relay::start(&server, &named).await;
    let second = Relay::launch(&server, &named).await;
    let log = complaint_in_log(&server, "builder").await;
    assert!(log.contains("builder is in use by a live session"), "{log}");
    server.admin().receipt(&first.tell(&server.admin(), "hi").await, "delivered").await;
    assert!(second.journal.all("prompt").is_empty());
}

#[tokio::test]
async fn a_registered_agent_keeps_its_account_and_gets_what_waited() {
    let server = Server::new().await;
    let (admin, passphrase) = (server.admin(), server.register("lead", "orchestrator").await);
    let message = admin.say("lead: while you were out").await;
    let mut relay = Relay::start(&server, &[WITH_MOD[0], ("WARDROOM_TOKEN", &passphrase)]).await;
    assert_eq!(relay.nick, "lead");
    admin.receipt(&message, "delivered").await;
    relay.quit(0).await;
    assert_eq!(admin.get("/v1/agents/lead").await.0, 200);
}

#[tokio::test]
async fn one_passphrase_serves_one_session() {
    let server = Server::new().await;
    let passphrase = server.register("builder", "worker").await;
    let variables = [WITH_MOD[0], ("WARDROOM_TOKEN", &passphrase), ("WARDROOM_NICK", "builder")];
    let first = Relay::start(&server, &variables).await;
    server.admin().receipt(&first.tell(&server.admin(), "hi").await, "delivered").await;
    let _second = Relay::launch(&server, &variables).await;
    assert!(complaint_in_log(&server, "builder").await.contains("in use by a live session"));
}

#[tokio::test]
async fn what_failed_with_a_lost_account_is_not_delivered() {
    let server = Server::new().await;
    let (admin, relay) = (server.admin(), Relay::start(&server, WITH_MOD).await);
    relay.tell(&admin, "!pause").await;
    admin.receipt(&relay.tell(&admin, "failed").await, "paused").await;
    let path = format!("/v1/agents/{}", relay.nick);
    admin.delete(&path).await;
    admin.ok(&format!("POST {path}/readmit"), Value::Null).await;
    eventually(async || {
        (admin.get(&path).await.1["online"] == true).then_some(()).ok_or("the account".into())
    })
    .await;
    relay.tell(&admin, "!resume").await;
    relay.tell(&admin, "fresh").await;
    assert_eq!(relay.journal.wait("prompt", 1).await, ["admin: fresh"]);
}

#[tokio::test]
async fn a_revoked_or_deleted_agent_stays_out_until_it_is_let_back() {
    for (verb, key) in [("revoke", "api_token"), ("delete", "api_token"), ("delete", "relay_token")]
    {
        let mut server = Server::new().await;
        let mut relay = Relay::start(&server, WITH_MOD).await;
        let path = format!("/v1/agents/{}", relay.nick);
        let request =
            if verb == "revoke" { format!("POST {path}/revoke") } else { format!("DELETE {path}") };
        server.api(&server.key(key)).ok(&request, Value::Null).await;
        server.restart(Signal::KILL).await;
        eventually(async || {
            let log = complaint_in_log(&server, &relay.nick).await;
            log.contains("agent readmit").then_some(()).ok_or(log)
        })
        .await;
        relay.submit("SAY<<alone>>").await;
        assert_eq!(server.admin().get(&path).await.0, 404);

        server.output(&format!("agent readmit {}", relay.nick)).await;
        server.admin().mirrored("alone").await;
        relay.quit(0).await;
    }
}
