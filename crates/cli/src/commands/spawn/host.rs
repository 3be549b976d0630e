//! The process that a spawned relay runs under. Outside tmux it is also the relay's terminal.

use std::ffi::OsString;
use std::io::{IsTerminal, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use anyhow::{Context, ensure};
use portable_pty::{CommandBuilder, PtySize, native_pty_system};
use wardroom_proto::Nick;

use super::record::{Launch, Spawned};

pub(crate) const HOST_COMMAND: &str = "relay-host";
const SIZE: PtySize = PtySize { rows: 50, cols: 160, pixel_width: 0, pixel_height: 0 };
/// These describe the terminal that it really has.
const OF_THE_TERMINAL: [&str; 5] =
    ["TERM", "TERM_PROGRAM", "TERM_PROGRAM_VERSION", "TMUX", "TMUX_PANE"];

pub(super) fn start(spawned: &Spawned, in_tmux: bool) -> anyhow::Result<()> {
    let (wardroom, nick) = (std::env::current_exe()?, spawned.nick.as_str());
    let words =
        [wardroom.as_os_str(), HOST_COMMAND.as_ref(), nick.as_ref(), spawned.folder.as_os_str()];
    if in_tmux {
        let (columns, rows) = (SIZE.cols.to_string(), SIZE.rows.to_string());
        let mut tmux = Command::new("tmux");
        // A tmux server that starts now would pass these on to every later session.
        ["WARDROOM_TOKEN", wardroom_relay::SOCKET_VARIABLE]
            .into_iter()
            .for_each(|name| _ = tmux.env_remove(name));
        let output = tmux
            .args(["new-session", "-d", "-s", nick, "-x", &columns, "-y", &rows, "--"])
            .args(words)
            .output();
        let output = output.context("cannot run tmux")?;
        ensure!(
            output.status.success(),
            "tmux failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );
    } else {
        let mut host = Command::new(words[0]);
        host.args(&words[1..])
            .current_dir("/")
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
    }
    Ok(())
}

pub(crate) fn run_host(nick: Nick, folder: PathBuf) -> anyhow::Result<()> {
    let spawned = Spawned { nick, folder };
    let mut lock = spawned.lock()?;
    let ending = relay(&spawned, |pid| lock.name_process(pid));
    spawned.note_ending(&ending.unwrap_or_else(|error| format!("{error:#}")));
    Ok(())
}

/// Runs the relay to its end, and says how that went.
fn relay(
    spawned: &Spawned,
    started: impl FnOnce(u32) -> std::io::Result<()>,
) -> anyhow::Result<String> {
    let (Launch { args, variables }, has_terminal) =
        (spawned.take_launch()?, std::io::stdin().is_terminal());
    let (program, folder) =
        (std::env::current_exe()?, spawned.record()?.context("its record is gone")?.folder);
    let args = args.into_iter().map(OsString::from_vec);
    let variables = variables
        .into_iter()
        .map(|(name, value)| (OsString::from_vec(name), OsString::from_vec(value)));
    let variables = variables
        .filter(|(name, _)| !OF_THE_TERMINAL.iter().any(|own| name == own))
        .chain([("PWD".into(), folder.clone().into())]);
    if has_terminal {
        let own =
            OF_THE_TERMINAL.into_iter().filter_map(|name| Some((name, std::env::var_os(name)?)));
        let mut child = Command::new(program)
            .args(args)
            .current_dir(folder)
            .env_clear()
            .envs(variables)
            .envs(own)
            .spawn()?;
        started(child.id())?;
        return Ok(format!("It ended with {}.", child.wait()?));
    }
    // Closing the user's terminal must not end it.
    _ = rustix::process::setsid();
    let mut command = CommandBuilder::from_argv([program.into()].into_iter().chain(args).collect());
    command.env_clear();
    variables.for_each(|(name, value)| command.env(name, value));
    command.env("TERM", "xterm-256color");
    command.cwd(folder);
    let pty = native_pty_system().openpty(SIZE)?;
    let mut child = pty.slave.spawn_command(command)?;
    drop(pty.slave);
    child.process_id().map(started).transpose()?;
    let (mut output, (done, last_screen)) = (pty.master.try_clone_reader()?, mpsc::channel());
    let (rows, columns) = (SIZE.rows.try_into()?, SIZE.cols.try_into()?);
    std::thread::spawn(move || {
        let (mut screen, mut buffer) = (vt100::Parser::new(rows, columns, 0), [0; 8192]);
        while let Ok(length @ 1..) = output.read(&mut buffer) {
            screen.process(&buffer[..length]);
        }
        done.send(screen.screen().contents())
    });
    let status = child.wait()?;
    // Something that it started may keep the terminal open.
    let screen = last_screen.recv_timeout(Duration::from_secs(1)).unwrap_or_default();
    Ok(format!("{status}. Its screen showed:\n{}", screen.trim()))
}
