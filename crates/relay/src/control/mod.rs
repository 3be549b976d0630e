//! The private socket through which the wrapped CLI's hooks, plugin and commands reach the relay.
//!
//! It speaks HTTP, which is all that a Claude Code mod can. Its folder is the user's alone, and
//! the CLI needs no key to use it.

mod hook;
mod proxy;
mod server;

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tempfile::TempDir;
use tokio::sync::oneshot;
use wardroom_proto::api::InboxItem;
use wardroom_proto::{MsgId, Receipt, Seq};

pub use self::hook::run_hook;

pub const SOCKET_VARIABLE: &str = wardroom_client::RELAY_SOCKET_VARIABLE;

/// A socket's whole path must fit in about 100 bytes.
const MAX_PARENT_BYTES: usize = 64;

/// Names one attempt to hand messages to the CLI.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct AttemptId(pub(crate) u64);

pub(crate) enum Call {
    /// A hook has fired, and the CLI waits for its answer.
    Hook(Value, oneshot::Sender<HookAnswer>),
    /// A hook has printed the messages that it was given.
    Printed(AttemptId),
    /// The plugin says how its last prompt went, and waits for the next.
    NextPrompt(Option<Submitted>, oneshot::Sender<Submission>),
    /// The agent wants the messages after this position that wait for it, once there are any.
    Read { after: Seq, waits: bool, reply: oneshot::Sender<Vec<InboxItem>> },
    /// It has read one.
    Took(MsgId, Receipt),
    /// It has got one as the answer to its own question.
    Answered(MsgId),
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct HookAnswer {
    /// What the hook prints for the CLI.
    pub(crate) output: Option<Value>,
    /// What it reports once that is printed.
    pub(crate) attempt: Option<AttemptId>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Submission {
    pub(crate) attempt: AttemptId,
    pub(crate) text: String,
    /// Whether it carries a person's authority.
    pub(crate) as_user: bool,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Submitted {
    pub(crate) attempt: AttemptId,
    /// Why the CLI dropped it, if it did.
    pub(crate) dropped: Option<String>,
    /// After an interrupt, the CLI drops every prompt from a plugin until one has been typed.
    #[serde(default)]
    pub(crate) needs_keys: bool,
}

/// The socket, in a scratch folder that goes when this is dropped.
pub(crate) struct Socket {
    folder: TempDir,
    listener: UnixListener,
}

impl Socket {
    pub(crate) fn bind() -> io::Result<Self> {
        let runtime_dir = std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from);
        let parents = runtime_dir.into_iter().chain([std::env::temp_dir(), "/tmp".into()]);
        let mut builder = tempfile::Builder::new();
        builder.prefix("wardroom-").permissions(Permissions::from_mode(0o700));
        let folder = parents
            .filter(|parent| parent.is_absolute() && parent.as_os_str().len() <= MAX_PARENT_BYTES)
            .find_map(|parent| builder.tempdir_in(parent).ok())
            .ok_or_else(|| io::Error::other("there is no temporary folder to write in"))?;
        let listener = UnixListener::bind(Self::path_in(folder.path()))?;
        listener.set_nonblocking(true)?;
        Ok(Self { folder, listener })
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn path(&self) -> PathBuf {
        Self::path_in(self.folder())
    }

    fn path_in(folder: &Path) -> PathBuf {
        folder.join("relay.sock")
    }
}
