//! Running the CLI so that neither it nor its user can tell that a relay is in between.

mod console;
mod monitor;
mod os;
mod terminal;

use std::io::{self, IsTerminal};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::Arc;

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGCHLD, SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGWINCH};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithOrigin;

pub(crate) use self::console::{Console, Keyboard};
pub use self::monitor::run_monitor;
use self::os::Change;
pub use self::os::exit_as;
pub(crate) use self::os::exit_code;
use self::terminal::Terminal;

/// Passed on to the CLI.
const ENDING_SIGNALS: [i32; 4] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM];

/// Becomes `command`. Returns only if that fails.
pub(crate) fn replace_with(command: &mut Command) -> io::Error {
    command.exec()
}

/// The running CLI.
pub(crate) struct Wrapped {
    /// With a terminal, this is the monitor, which stands for the CLI in every way.
    child: Pid,
    terminal: Option<Terminal>,
    signals: SignalsInfo<WithOrigin>,
}

impl Wrapped {
    /// On a PTY if the user is at a terminal, and otherwise on the relay's own input and output.
    pub(crate) fn spawn(mut command: Command, wardroom: &Path) -> io::Result<Self> {
        let signals = SignalsInfo::new(ENDING_SIGNALS.iter().chain(&[SIGCHLD]))?;
        if !(io::stdin().is_terminal() && io::stdout().is_terminal()) {
            return Ok(Self { child: Pid::from_child(&command.spawn()?), terminal: None, signals });
        }
        for signal in [SIGCONT, SIGTSTP, SIGWINCH] {
            signals.add_signal(signal)?;
        }
        let (terminal, child) = Terminal::start(monitor::around(&command, wardroom))?;
        Ok(Self { child, terminal: Some(terminal), signals })
    }

    pub(crate) fn pid(&self) -> Pid {
        self.child
    }

    pub(crate) fn console(&self) -> Option<Arc<Console>> {
        self.terminal.as_ref().map(Terminal::console)
    }

    /// Passes signals on until the CLI ends. The terminal is restored before this returns.
    pub(crate) fn wait(mut self) -> ExitStatus {
        loop {
            for origin in self.signals.wait() {
                match (origin.signal, &self.terminal) {
                    (SIGCHLD, _) => {}
                    (SIGWINCH, Some(terminal)) => terminal.copy_size(),
                    (SIGCONT, Some(terminal)) => terminal.take(),
                    // The user's terminal sent it to the CLI as well.
                    (SIGINT | SIGQUIT, None) if origin.process.is_none() => {}
                    (signal, _) => self.signal(Signal::from_named_raw(signal)),
                }
            }
            match (os::child_change(self.child), &self.terminal) {
                (Some(Change::Ended(status)), terminal) => {
                    terminal.iter().for_each(|terminal| terminal.finish(status.signal().is_some()));
                    return status;
                }
                (Some(Change::Stopped), Some(terminal)) => {
                    terminal.give_back();
                    os::suspend_job();
                    terminal.take();
                    self.signal(Some(Signal::CONT));
                }
                _ => {}
            }
        }
    }

    fn signal(&self, signal: Option<Signal>) {
        _ = signal.map(|signal| kill_process(self.child, signal));
    }
}
