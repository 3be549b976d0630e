//! Clients that misbehave are cut off, cost little, and keep nothing from the others.

use serde_json::json;

use super::{UNLIMITED, Wire};
use crate::support::{Server, eventually};

/// Far less than what each test would make an unbounded server hold.
const MAX_GROWTH_KIB: u64 = 64 * 1024;

fn memory_kib(server: &Server) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.pid())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    line.trim_end_matches("kB").trim().parse().unwrap()
}

#[tokio::test]
async fn streams_that_are_not_read_are_cut_off_and_can_resume() {
    let server = Server::with(UNLIMITED).await;
    let (admin, before) = (server.admin(), memory_kib(&server));
    let (mut reader, mut first) = (admin.stream("/v1/channels/general/stream").await, None);
    for number in 0..200 {
        let posted = admin.say(&format!("{number} {}", "x".repeat(60_000))).await;
        assert_eq!(reader.next().await.unwrap().1, posted);
        first.get_or_insert(posted);
    }
    let mut stalled = Vec::new();
    for _ in 0..20 {
        let mut wire = Wire::to(server.printed("HTTP")).await;
        wire.send(&format!("GET /v1/stream?after=0&token={} HTTP/1.1\r\nhost: h\r\n", admin.token))
            .await
            .unwrap();
        stalled.push(wire);
    }

    eventually(async || {
        assert!(memory_kib(&server) < before + MAX_GROWTH_KIB);
        stalled.retain(|wire| wire.0.get_ref().take_error().unwrap().is_none());
        stalled.is_empty().then_some(()).ok_or(format!("{} resets", stalled.len()))
    })
    .await;
    let last = admin.say("last").await;
    assert_eq!(reader.next().await.unwrap().1, last);
    let mut resumed =
        admin.stream(&format!("/v1/channels/general/stream?after={}", first.unwrap()["seq"])).await;
    for number in 1..200 {
        assert!(resumed.next_text().await.as_str().unwrap().starts_with(&format!("{number} ")));
    }
    assert_eq!(resumed.next_text().await, "last");
}

#[tokio::test]
async fn a_flood_is_refused_and_then_cut_off_while_others_talk() {
    let server = Server::with("limits: {messages_per_second: 5}").await;
    let (admin, mut ann) = (server.admin(), server.member("ann", "operator", "").await);
    let mut flooder =
        Wire::logged_in(&server, "eve", &server.register("eve", "worker").await).await;
    let before = memory_kib(&server);

    let flood = async {
        let lines = "PRIVMSG #general :flood\n".repeat(10_000);
        for _ in 0..1000 {
            assert!(memory_kib(&server) < before + MAX_GROWTH_KIB);
            flooder.send(&lines).await?;
        }
        Some(())
    };
    let talk = async {
        for number in 0..20 {
            admin
                .ok("POST /v1/agents/ann/messages", json!({"text": format!("note {number}")}))
                .await;
            ann.expect(&format!("note {number}")).await;
        }
    };
    assert_eq!(tokio::join!(flood, talk).0, None);
    assert!(admin.history().await.len() < 1000);
    assert_eq!(admin.get("/v1/agents/eve").await.1["online"], false);
}
