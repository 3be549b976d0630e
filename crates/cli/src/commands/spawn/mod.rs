//! `wardroom spawn` and `wardroom stop`: relayed agents with no terminal of the user's.

mod host;
mod record;
mod worktree;

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use rustix::process::Signal;
use serde_json::json;
use wardroom_client::Client;
use wardroom_proto::api::{AgentState, GetMessage, Target};
use wardroom_proto::channel::{ChannelPatch, GetChannel, PatchChannel};
use wardroom_proto::task::{TaskId, TaskPatch, TaskState};
use wardroom_proto::{ChannelName, Nick, ReceiptState};

pub(crate) use self::host::{HOST_COMMAND, run_host};
use self::record::{Launch, Record, Spawned};
use self::worktree::Worktree;
use super::output::{Output, list};
use super::remote::{Remote, as_variables};
use super::talk::plain;
use crate::Flags;
use crate::relay::Runtime;
use crate::settings::relay::RelaySettings;

const MAX_AT_ONCE: u8 = 32;
const TIME_TO_START: Duration = Duration::from_secs(30);
const TIME_TO_STOP: Duration = Duration::from_secs(15);
const LOOK_EVERY: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
#[command(override_usage = "wardroom spawn [N] claude|codex|gemini [OPTIONS] [-- ARGS...]")]
pub(crate) struct Args {
    /// How many, if not one; then claude, codex or gemini
    #[arg(required = true, num_args = 1..=2, value_name = "WHAT")]
    what: Vec<String>,
    /// The first thing to tell each
    #[arg(long, short, value_name = "TEXT")]
    prompt: Option<String>,
    /// Assign it this task
    #[arg(long, value_name = "ID")]
    task: Option<TaskId>,
    /// Give each a git worktree and a branch of its own, from HEAD
    #[arg(long)]
    worktree: bool,
    /// Run each in a tmux session named after it
    #[arg(long)]
    tmux: bool,
    /// The channels that each joins [default: as for any relay]
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    channels: Vec<ChannelName>,
    /// For the CLI
    #[arg(last = true)]
    args: Vec<OsString>,
}

fn count_and_runtime(what: &[String]) -> anyhow::Result<(u8, Runtime)> {
    let (name, count) = what.split_last().context("name the CLI")?;
    let count = count.first().map_or(Some(1), |count| {
        count.parse().ok().filter(|count| (1..=MAX_AT_ONCE).contains(count))
    });
    let runtime = clap::ValueEnum::from_str(name, true)
        .ok()
        .with_context(|| format!("{name:?} is not claude, codex or gemini"))?;
    Ok((count.with_context(|| format!("the number of agents is 1 to {MAX_AT_ONCE}"))?, runtime))
}

/// The relay that this command runs in, if any.
fn own_relay() -> Option<String> {
    std::env::var(wardroom_relay::SOCKET_VARIABLE).ok()
}

pub(super) fn spawn(mut args: Args, flags: &Flags, out: Output) -> anyhow::Result<()> {
    let (count, runtime) = count_and_runtime(&args.what)?;
    ensure!(count == 1 || args.task.is_none(), "--task is for one agent");
    let (folder, known) =
        (std::env::current_dir().context("the current folder is gone")?, runtime.known());
    let settings = RelaySettings::load(&folder, false)?;
    let program = known.program(&settings.env);
    let program = which::which(&program).ok().with_context(|| {
        format!(
            "cannot find the program `{}`; install it, or give its path in {}",
            program.display(),
            known.variable
        )
    })?;
    let server = Remote::find(flags)?;
    server.run(async |client| {
        // Nothing is started that could not be told what to do.
        client.status().await?;
        if let Some(id) = args.task {
            let task = client.task(id).await?;
            ensure!(
                matches!(task.state, TaskState::Ready | TaskState::Waiting),
                "task {id} is {}",
                task.state
            );
            client.patch_task(id, &TaskPatch::default()).await?;
            if args.channels.is_empty() {
                args.channels = settings.channels;
            }
            args.channels.push(task.channel);
        }
        ensure!(
            args.prompt.is_none() || client.me().await.is_ok(),
            "--prompt needs an account's or an admin's key: a guest's words reach no agent"
        );
        let mut variables = as_variables(flags);
        variables
            .push((known.variable.into(), std::path::absolute(program)?.to_string_lossy().into()));
        if let Some(first) = args.channels.first() {
            variables.extend([
                ("WARDROOM_CHANNEL".into(), first.to_string()),
                ("WARDROOM_CHANNELS".into(), list(&args.channels)),
            ]);
        }
        for _ in 0..count {
            let nick = wardroom_relay::default_nick(runtime.name(), &folder, None)?;
            let spawned = Spawned::named(&nick)?;
            let started = start(&spawned, &args, runtime, &variables, client).await;
            if started.is_err() {
                _ = end(&spawned).await;
            }
            let record = started?;
            brief(&nick, &args, client)
                .await
                .with_context(|| format!("{nick} is running, but has not been told what to do"))?;
            let mut text = format!("{nick} is running in {}", record.folder.display());
            text.extend(
                record.worktree.iter().map(|tree| format!(", on the branch {}", tree.branch)),
            );
            text.extend(args.tmux.then(|| format!("; see it with: tmux attach -t {nick}")));
            let branch = record.worktree.map(|tree| tree.branch);
            out.line(&json!({"nick": nick, "folder": record.folder, "branch": branch}), &text)?;
        }
        Ok(())
    })
}

async fn start(
    spawned: &Spawned,
    args: &Args,
    runtime: Runtime,
    variables: &[(String, String)],
    client: &Client,
) -> anyhow::Result<Record> {
    let (nick, here) = (&spawned.nick, std::env::current_dir()?);
    let (worktree, folder) = match args.worktree {
        true => Worktree::add(&here, &spawned.folder, nick)
            .map(|(tree, folder)| (Some(tree), folder))?,
        false => (None, here),
    };
    let record = Record { folder, worktree, parent: own_relay() };
    let own = variables.iter().cloned().chain([("WARDROOM_NICK".into(), nick.to_string())]);
    let inherited = std::env::vars_os().filter(|(name, _)| name != wardroom_relay::SOCKET_VARIABLE);
    let variables = inherited.chain(own.map(|(name, value)| (name.into(), value.into())));
    let words = ["relay".into(), runtime.name().into()].into_iter().chain(args.args.clone());
    spawned.save(
        &record,
        &Launch {
            args: words.map(OsString::into_vec).collect(),
            variables: variables.map(|(name, value)| (name.into_vec(), value.into_vec())).collect(),
        },
    )?;
    host::start(spawned, args.tmux)?;
    let began = Instant::now();
    while !client.agent(nick).await.is_ok_and(|agent| agent.activity.folder.is_some()) {
        if let Some(last_words) = spawned.ending() {
            bail!("{nick} ended at once. {last_words}");
        }
        ensure!(
            began.elapsed() < TIME_TO_START,
            "{nick} did not come online in {TIME_TO_START:?}; `wardroom doctor` may say why"
        );
        tokio::time::sleep(LOOK_EVERY).await;
    }
    Ok(record)
}

/// These wait in its inbox until it is at its prompt.
async fn brief(nick: &Nick, args: &Args, client: &Client) -> anyhow::Result<()> {
    for channel in &args.channels {
        // The agent cannot let itself into a private channel.
        if client.send(GetChannel { channel: channel.clone() }).await?.private {
            let body = ChannelPatch { members: vec![nick.clone()], ..ChannelPatch::default() };
            client.send(PatchChannel { channel: channel.clone(), body }).await?;
        }
    }
    if let Some(prompt) = &args.prompt {
        client.post(&Target::Nick(nick.clone()), &plain(prompt.clone()), None).await?;
    }
    if let Some(id) = args.task {
        client
            .patch_task(
                id,
                &TaskPatch { assignee: Some(Some(nick.clone())), ..TaskPatch::default() },
            )
            .await?;
    }
    Ok(())
}

/// Ends a spawned agent's process, and says what became of its worktree.
async fn end(spawned: &Spawned) -> anyhow::Result<Option<String>> {
    for signal in [Signal::TERM, Signal::KILL] {
        let began = Instant::now();
        spawned.signal(signal);
        while spawned.is_running() && began.elapsed() < TIME_TO_STOP {
            tokio::time::sleep(LOOK_EVERY).await;
        }
    }
    ensure!(!spawned.is_running(), "{} is still running", spawned.nick);
    let worktree = spawned.record()?.and_then(|record| record.worktree);
    let said = worktree.as_ref().map(|tree| tree.remove_if_saved(&spawned.folders_in_use()));
    if worktree.is_none_or(|tree| !tree.path.exists()) {
        spawned.forget();
    }
    Ok(said)
}

pub(super) fn stop(nick: Nick, flags: &Flags, out: Output) -> anyhow::Result<()> {
    let spawned = Spawned::named(&nick)?;
    // An agent ends only those that it started, unless the server lets it steer.
    let is_own = spawned
        .record()?
        .is_some_and(|record| own_relay().is_none_or(|relay| record.parent == Some(relay)));
    let worktree = if is_own {
        crate::block_on(end(&spawned))?
    } else {
        Remote::find(flags)?.run(async |client| tell_to_quit(&nick, client).await).map(|()| None)?
    };
    let text = format!("{nick} has stopped. {}", worktree.as_deref().unwrap_or_default());
    out.done(&json!({"nick": nick, "stopped": true, "worktree": worktree}), text.trim_end())
}

async fn tell_to_quit(nick: &Nick, client: &Client) -> anyhow::Result<()> {
    let agent = client.agent(nick).await?;
    ensure!(agent.online && agent.role.is_agent(), "{nick} is not a running agent");
    let (order, began) = (
        client.post(&Target::Nick(nick.clone()), &plain("!quit".into()), None).await?,
        Instant::now(),
    );
    loop {
        match client.agent(nick).await {
            Ok(agent) if agent.activity.state != AgentState::Offline => {}
            Err(error) if error.status() != Some(404) => return Err(error.into()),
            _ => return Ok(()),
        }
        let detail = client.send(GetMessage { msgid: order.msgid.to_string() }).await?;
        if let Some(receipt) =
            detail.receipts.into_values().find(|receipt| receipt.state == ReceiptState::Failed)
        {
            bail!("{nick} was not stopped: {}", receipt.reason.unwrap_or_default());
        }
        ensure!(began.elapsed() < TIME_TO_STOP, "{nick} has been told to quit, and has not yet");
        tokio::time::sleep(LOOK_EVERY).await;
    }
}
