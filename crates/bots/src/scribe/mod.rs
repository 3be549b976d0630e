//! scribe: writes channel traffic to rotating files.

mod files;
mod format;

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_proto::{ChannelName, EventKind, Period};
use wardroom_store::{Body, Entry};

use self::files::Folder;
use self::format::Format;
use crate::bot::{Bot, Failure, Outcome, Turn};
use crate::settings::settings;

/// How often old files are looked for while nothing is written.
const TIDY_EVERY: Duration = Duration::from_secs(3600);

settings! {
    Scribe {
        enabled: bool = true,
        format: Format = Format::Jsonl,
        /// From the data folder.
        dir: PathBuf = "logs".into(),
        max_file_bytes: u64 = 16 << 20,
        max_total_bytes: u64 = 1 << 30,
        /// The server's `retention.max_age` if not given.
        max_age: Option<Period> = None,
        exclude_channels: Vec<ChannelName> = Vec::new(),
    }
}

/// The files themselves say what has been written.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    #[serde(skip)]
    folder: Option<Folder>,
}

impl Scribe {
    fn with_folder(
        &self,
        memory: &mut Memory,
        turn: &Turn,
        work: impl FnOnce(&mut Folder) -> std::io::Result<()>,
    ) -> Outcome {
        let path = || turn.context.data_dir.join(&self.dir);
        let outcome = match &mut memory.folder {
            Some(folder) => work(folder),
            none => Folder::open(path(), self.clone(), self.max_age.or(turn.context.max_age))
                .and_then(|folder| work(none.insert(folder))),
        };
        outcome.map_err(|error| {
            Failure::Other(format!("cannot write in {}: {error}", path().display()))
        })
    }
}

impl Bot for Scribe {
    const NAME: &str = "scribe";
    const JOB: &str = "Writes channel traffic to rotating files";
    const PATIENCE: Duration = Duration::from_secs(300);
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, turn: &mut Turn) -> Outcome {
        self.with_folder(memory, turn, |folder| match &entry.body {
            Body::Message { message, .. }
                if message
                    .channel
                    .as_ref()
                    .is_some_and(|name| !self.exclude_channels.contains(name)) =>
            {
                folder.append(message)
            }
            Body::Message { .. } => Ok(()),
            Body::Event(event) => match &event.kind {
                EventKind::Redaction { message, .. } => folder.remove_message(*message),
                EventKind::ChannelDeleted { name, .. } => folder.remove_channel(name, event.at),
                _ => Ok(()),
            },
        })
    }

    async fn settle(
        &self,
        memory: &mut Memory,
        turn: &mut Turn,
    ) -> Result<Option<Duration>, Failure> {
        self.with_folder(memory, turn, Folder::settle)?;
        Ok(Some(TIDY_EVERY))
    }
}

/// scribe while it is switched off. It writes nothing, and still takes out what must go.
pub(crate) struct Eraser(pub(crate) Scribe);

impl Bot for Eraser {
    const NAME: &str = Scribe::NAME;
    const JOB: &str = Scribe::JOB;
    const USAGE: &str = "";
    const PATIENCE: Duration = Scribe::PATIENCE;
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, turn: &mut Turn) -> Outcome {
        let removes = entry.event().is_some_and(|event| {
            matches!(event.kind, EventKind::Redaction { .. } | EventKind::ChannelDeleted { .. })
        });
        if removes && turn.context.data_dir.join(&self.0.dir).exists() {
            self.0.observe(memory, entry, turn).await?;
            self.0.settle(memory, turn).await?;
        }
        Ok(())
    }
}
