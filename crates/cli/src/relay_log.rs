//! A relay's own log. It goes to a file, since the screen is the CLI's.

use std::fs::{self, File};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use wardroom_proto::Nick;

use crate::data_dir::create_private_dir;

const KEPT_FOR: Duration = Duration::from_secs(7 * 24 * 60 * 60);

pub(crate) fn folder() -> Option<PathBuf> {
    let dirs = directories::BaseDirs::new()?;
    Some(dirs.state_dir().unwrap_or(dirs.cache_dir()).join("wardroom/relays"))
}

/// With nowhere to write, the relay runs with no log.
pub(crate) fn start(nick: &Nick) {
    std::panic::set_hook(Box::new(|panic| tracing::error!("{panic}")));
    let Some(folder) = folder().filter(|folder| create_private_dir(folder).is_ok()) else { return };
    let path = folder.join(format!("{nick}.log"));
    if let Ok(file) = File::options().create(true).append(true).mode(0o600).open(&path) {
        tracing_subscriber::fmt().with_writer(Mutex::new(file)).with_target(false).init();
    }
    _ = std::thread::Builder::new().spawn(move || remove_old_logs(&folder, &path));
}

fn remove_old_logs(folder: &Path, current: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let age =
            entry.metadata().ok().and_then(|metadata| metadata.modified().ok()?.elapsed().ok());
        if age.is_some_and(|age| age > KEPT_FOR) && entry.path() != current {
            _ = fs::remove_file(entry.path());
        }
    }
}
