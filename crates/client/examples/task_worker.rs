//! A worker that does each task by running a program of your choice.
//!
//! ```sh
//! wardroom agent register counter --channels general
//! WARDROOM_TOKEN=PASSPHRASE cargo run -p wardroom-client --example task_worker -- wc -w
//! ```
//!
//! The program reads the task's brief on standard input, and what it prints is the result.

use std::error::Error;
use std::process::Stdio;
use std::time::Duration;
use std::{env, io};

use tokio::io::AsyncWriteExt;
use tokio::process::Command;
use wardroom_client::Client;
use wardroom_client::proto::Secret;
use wardroom_client::proto::task::{Outcome, Task};

/// The server's limit on a result.
const MAX_RESULT_BYTES: usize = 16 * 1024;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = env::args().skip(1).collect();
    let (program, args) = words.split_first().ok_or("give the program that does a task")?;
    let url = env::var("WARDROOM_URL").unwrap_or("http://127.0.0.1:8080".into());
    let token =
        env::var("WARDROOM_TOKEN").or(Err("set WARDROOM_TOKEN to a worker's passphrase"))?;
    let client = Client::new(&url, Secret::new(token))?;
    println!("{} is waiting for tasks", client.me().await?.nick);

    while let Some(task) = client.claim_next(None, Duration::MAX).await? {
        // If this process dies, the claim lapses and another worker gets the task.
        let (outcome, note) = tokio::select! {
            ran = run(program, args, &task) => ran.unwrap_or_else(|error| (Outcome::Block, error.to_string())),
            never = client.stay_online() => match never {},
        };
        client
            .end_work(task.id, outcome, &note[..note.floor_char_boundary(MAX_RESULT_BYTES)])
            .await?;
        println!("task {}: {outcome}", task.id);
    }
    Ok(())
}

async fn run(program: &str, args: &[String], task: &Task) -> io::Result<(Outcome, String)> {
    let mut child =
        Command::new(program).args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let input = child.stdin.take();
    // The program need not read it.
    let feeding = async move { input?.write_all(task.brief.as_bytes()).await.ok() };
    let output = tokio::join!(feeding, child.wait_with_output()).1?;
    Ok(if output.status.success() {
        (Outcome::Done, String::from_utf8_lossy(&output.stdout).trim().into())
    } else {
        (Outcome::Block, format!("{program} failed: {}", output.status))
    })
}
