//! `wardroom relay -- ANY COMMAND`.

use std::process::{Command, Stdio};

use super::*;
use crate::support::{WARDROOM, texts};

async fn wrap(server: &Server, script: &str) -> Relay {
    Relay::online(server, &[WARDROOM, "relay", "--", "sh", "-c", script], &[]).await
}

#[tokio::test]
async fn a_plain_program_is_mirrored_and_typed_to() {
    let server = Server::new().await;
    let script =
        r#"printf '\033[1mready\033[m\n|\r/\r'; while read -r line; do echo "got [$line]"; done"#;
    let (admin, mut relay) = (server.admin(), wrap(&server, script).await);
    assert!(relay.nick.starts_with("sh-my_app-v2-"));
    relay.terminal.shows("ready").await;
    relay.terminal.press("half");
    relay.terminal.shows("half").await;
    let message = relay.tell(&admin, "two\nlines \x03\x04").await;
    admin.receipt(&message, "draft").await;
    relay.terminal.press("\r");
    admin.mirrored("got [admin: two lines]").await;
    admin.receipt(&relay.tell(&admin, &"x".repeat(5000)).await, "bytes a line").await;

    relay.terminal.press("\x04");
    assert!(relay.terminal.exit().await.success());
    let mut history = admin.history().await;
    history.retain(|message| message["kind"] == "reply");
    assert_eq!(texts(&history).join("\n"), "ready\nhalf\ngot [half]\ngot [admin: two lines]");
}

#[tokio::test]
async fn a_question_or_a_password_prompt_is_never_answered() {
    let server = Server::new().await;
    for script in ["printf 'Delete it? [y/N] '; read a", "stty -echo; printf 'PIN: '; read a"] {
        let relay = wrap(&server, script).await;
        server.admin().receipt(&relay.tell(&server.admin(), "y").await, "dialog").await;
    }
}

#[tokio::test]
async fn piped_output_is_unchanged_and_mirrored_whole() {
    let server = Server::new().await;
    let script = r"seq 3000; printf '\377\033[31mTOKEN=x1'; echo aside >&2; exit 4";
    let output = server.command(&["relay", "--", "/bin/sh", "-c", script]).output().unwrap();
    let direct = Command::new("/bin/sh").args(["-c", script]).output().unwrap();
    assert_eq!(output, direct);
    let history = server.admin().history().await;
    let mirrored = texts(&history)[1..].join("\n");
    let numbers: String = (1..=3000).map(|n| format!("{n}\n")).collect();
    assert_eq!(
        mirrored.replace('\u{fffd}', ""),
        format!("{numbers}TOKEN=[redacted]\noffline (exit 4)")
    );
}

#[tokio::test]
async fn a_closed_pipe_reaches_the_program() {
    let server = Server::stopped("");
    let mut relay =
        server.command(&["relay", "--", "/usr/bin/yes"]).stdout(Stdio::piped()).spawn().unwrap();
    drop(relay.stdout.take());
    let status = eventually(async || relay.try_wait().unwrap().ok_or("the exit".into())).await;
    assert!(!status.success());
}

#[tokio::test]
async fn a_shell_hears_no_peers() {
    let server = Server::new().await;
    let relay = Relay::online(&server, &[WARDROOM, "relay", "--", "sh", "-i"], &[]).await;
    let message = relay.tell(&server.account("bob", "worker").await, "; touch pwned").await;
    server.admin().receipt(&message, "failed").await;
}

#[tokio::test]
async fn quit_ends_a_program_that_ignores_signals() {
    let server = Server::new().await;
    let mut relay = wrap(&server, "trap '' TERM HUP; echo ready; sleep 100").await;
    relay.terminal.shows("ready").await;
    relay.tell(&server.admin(), "!quit").await;
    relay.terminal.exit().await;
    server.admin().mirrored("offline (exit 137)").await;
}

#[tokio::test]
async fn a_background_job_runs_and_nohup_holds() {
    let server = Server::stopped("");
    let mut shell = Relay::spawn(&server, &["/bin/bash", "--norc", "-i"], &[]);
    let job = "sh -c 'kill -HUP $PPID $$; echo survived $((6 * 7))'";
    shell.terminal.press(format!("(trap '' HUP; exec '{WARDROOM}' relay -- {job}) &\r"));
    shell.terminal.shows("survived 42").await;
}
