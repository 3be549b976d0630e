//! The terminal behaves as it does with no relay.

use std::io::Write;
use std::process::{Command, Stdio};

use rustix::process::Signal;
use serde_json::json;

use super::*;
use crate::support::signal;

#[tokio::test]
async fn with_no_server_the_cli_runs_as_usual() {
    let server = Server::stopped("");
    let mut relay = Relay::spawn(&server, &[CLAUDE_RELAY, "--model", "a b", "--", "-h"], &[]);
    relay.terminal.shows("stand-in").await;
    let args = &relay.journal.all("started")[0]["args"];
    assert_eq!(args.as_array().unwrap()[3..], ["--model", "a b", "--", "-h"]);

    relay.quit(7).await;
    assert_eq!(relay.terminal.settings(), relay.terminal.first_settings);
    assert!(!relay.terminal.output().contains("wardroom"));
    let mut left = std::fs::read_dir(server.home()).unwrap().map(|e| e.unwrap().file_name());
    assert!(!left.any(|name| name.to_str().unwrap().starts_with("wardroom-")));
}

#[tokio::test]
async fn every_byte_and_size_gets_through() {
    let server = Server::stopped("");
    let mut relay = Relay::launch(&server, &[]).await;
    let keys: Vec<u8> = (0..=255).filter(|byte| *byte != 0x1a).collect();
    relay.terminal.press(&keys);
    eventually(async || (relay.journal.input() == keys).then_some(()).ok_or("the keys".into()))
        .await;
    relay.terminal.resize(12, 34);
    assert_eq!(relay.journal.wait("size", 2).await, [json!([30, 100]), json!([12, 34])]);
}

#[tokio::test]
async fn a_signal_reaches_the_cli_and_its_death_is_passed_back() {
    let server = Server::new().await;
    for (sent, name, code) in [(Signal::TERM, "Terminated", 143), (Signal::HUP, "Hangup", 129)] {
        let mut relay = Relay::start(&server, &[]).await;
        signal(relay.terminal.pid(), sent);
        assert!(relay.terminal.exit().await.signal().unwrap().starts_with(name));
        assert_eq!(relay.terminal.settings(), relay.terminal.first_settings);
        server.admin().mirrored(&format!("offline (exit {code})")).await;
    }
}

#[tokio::test]
async fn the_terminal_is_usable_after_a_crash() {
    let server = Server::stopped("");
    let mut relay = Relay::launch(&server, &[]).await;
    relay.terminal.press("CRASH<<>>\r");
    assert!(relay.terminal.exit().await.signal().unwrap().starts_with("Killed"));
    assert_eq!(relay.terminal.settings(), relay.terminal.first_settings);
    eventually(async || {
        let screen = relay.terminal.screen();
        (!screen.alternate_screen() && !screen.bracketed_paste())
            .then_some(())
            .ok_or("modes".into())
    })
    .await;
}

#[tokio::test]
async fn ctrl_z_returns_to_the_shell_and_fg_comes_back() {
    let server = Server::stopped("");
    let mut relay = Relay::spawn(&server, &["/bin/bash", "--norc", "-i"], &[("PS1", "shell> ")]);
    relay.terminal.shows("shell> ").await;
    relay.terminal.press(format!("'{CLAUDE_RELAY}' 2>errors\r"));
    relay.terminal.shows("❯").await;
    relay.terminal.press("\x1a");
    relay.terminal.shows("Stopped").await;
    assert!(relay.journal.all("continued").is_empty());

    relay.terminal.resize(20, 60);
    relay.terminal.press("fg; echo \"status $?\"\r");
    assert_eq!(relay.journal.wait("size", 2).await[1], json!([20, 60]));
    relay.terminal.press("EXIT<<5>>\r");
    relay.terminal.shows("status 5").await;
}

#[tokio::test]
async fn a_frozen_server_delays_neither_keys_nor_the_exit() {
    let server = Server::new().await;
    let mut relay = Relay::start(&server, &[]).await;
    signal(server.pid(), Signal::STOP);
    relay.submit("SAY<<into the void>>").await;
    relay.terminal.press("still echoing");
    relay.terminal.shows("still echoing").await;
    relay.terminal.press("\x15");
    relay.quit(0).await;
}

#[tokio::test]
async fn a_piped_run_is_unchanged_and_mirrored() {
    let server = Server::new().await;
    let mut command = Command::new(CLAUDE_RELAY);
    command.arg("-p").env_clear().envs(environment(&server, &Journal::new(&server), &[]));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut relay = command.current_dir(project_folder(&server)).spawn().unwrap();
    relay.stdin.take().unwrap().write_all(b"SAY<<two\nlines>>").unwrap();
    let output = relay.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert_eq!((&*output.stdout, &*output.stderr), (&b"two\nlines"[..], &b"to stderr"[..]));
    let history = server.admin().history().await;
    assert_eq!(crate::support::texts(&history)[2..], ["two\nlines", "offline (exit 3)"]);
}

#[tokio::test]
async fn a_missing_cli_is_explained() {
    let server = Server::stopped("");
    let mut relay = Relay::spawn(&server, &[CLAUDE_RELAY], &[("CLAUDE_BIN", "/no/such/claude")]);
    assert_eq!(relay.terminal.exit().await.exit_code(), 127);
    relay.terminal.shows("CLAUDE_BIN").await;
}

#[tokio::test]
async fn the_cli_inherits_no_key() {
    let server = Server::new().await;
    let key = server.key("relay_token");
    let relay =
        Relay::start(&server, &[("WARDROOM_TOKEN", &key), ("SCUTTLEBOT_TOKEN", &key)]).await;
    assert!(!relay.journal.all("started")[0].to_string().contains(&key));
}
