//! A full disk, and no descriptors left.

use std::fs::File;

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
use serde_json::json;

use super::{UNLIMITED, Wire};
use crate::support::{Server, eventually, texts};

fn limit(server: &Server, resource: Resource, current: Option<u64>) {
    let pid = Pid::from_raw(server.pid().try_into().unwrap());
    prlimit(pid, resource, Rlimit { current, ..getrlimit(resource) }).unwrap();
}

#[tokio::test]
async fn on_a_full_disk_senders_are_told_and_the_server_recovers_by_itself() {
    let mut server = Server::stopped("bots: {}");
    // Its own log is on that disk too.
    server.start_with(|command| _ = command.stderr(File::create("/dev/full").unwrap())).await;
    let (admin, mut ann) = (server.admin(), server.member("ann", "operator", "echo-message").await);
    let mut stream = admin.stream("/v1/channels/general/stream").await;
    admin.say("before").await;

    limit(&server, Resource::Fsize, Some(0));
    let (status, refusal) =
        admin.post("/v1/channels/general/messages", json!({"text": "lost"})).await;
    assert_eq!((status, &refusal["code"]), (503, &json!("store_failed")));
    let answer = ann.ask("PRIVMSG #general :lost").await;
    assert!(answer.contains("FAIL PRIVMSG STORE_FAILED") && !answer.contains("lost"), "{answer}");
    let (status, health) = admin.get("/healthz").await;
    assert!(status == 503 && health["error"].as_str().unwrap().contains("disk"), "{health}");

    limit(&server, Resource::Fsize, None);
    eventually(async || {
        (admin.get("/healthz").await.0 == 200).then_some(()).ok_or("health".into())
    })
    .await;
    assert!(ann.ask("PRIVMSG #general :after").await.contains("after"));
    assert_eq!(texts(&admin.history().await), ["before", "after"]);
    assert_eq!([stream.next_text().await, stream.next_text().await], ["before", "after"]);
}

#[tokio::test]
async fn with_no_descriptors_left_newcomers_are_refused_and_members_are_served() {
    let server = Server::with(UNLIMITED).await;
    let mut ann = server.member("ann", "operator", "batch draft/chathistory").await;
    limit(&server, Resource::Nofile, Some(200));

    let mut crowd = Vec::new();
    let refusal = loop {
        let mut wire = Wire::to(server.printed("IRC")).await;
        wire.send("PING x").await;
        match wire.next().await {
            Some(line) if line.contains("PONG") => crowd.push(wire),
            // Its PING may have turned the close into a reset.
            _ => break Wire::to(server.printed("IRC")).await.next().await.unwrap(),
        }
    };
    assert!(refusal.contains("no room") && crowd.len() > 50, "{refusal}");
    assert!(Wire::to(server.printed("HTTP")).await.next().await.unwrap().contains("503"));
    ann.send("PRIVMSG #general :still here");
    assert!(ann.ask("CHATHISTORY LATEST #general * 9").await.contains("still here"));

    drop(crowd);
    eventually(async || {
        let answer = server.admin().request(reqwest::Method::GET, "/healthz").send().await;
        answer.ok().filter(|answer| answer.status() == 200).ok_or("room".into())
    })
    .await;
}
