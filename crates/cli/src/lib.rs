//! What the small `*-relay` binaries share. The product is the `wardroom` binary.

use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

/// Becomes `wardroom relay CLI ARGS`, using the `wardroom` installed beside this program.
#[doc(hidden)]
pub fn become_relay(cli: &str) -> ExitCode {
    let own_path = std::env::current_exe().and_then(|path| path.canonicalize());
    let beside = own_path.ok().map(|path| path.with_file_name("wardroom"));
    let wardroom = beside.filter(|path| path.exists()).unwrap_or("wardroom".into());
    let error =
        Command::new(&wardroom).args(["relay", cli]).args(std::env::args_os().skip(1)).exec();
    eprintln!(
        "{cli}-relay: cannot run {}, which must be installed with it: {error}",
        wardroom.display()
    );
    ExitCode::from(127)
}
