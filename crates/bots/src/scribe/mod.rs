//! scribe: writes channel traffic to rotating files.

mod files;
mod format;

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_model::{Body, Entry};
use wardroom_proto::{ChannelName, EventKind, Period};

use self::files::LogFolder;
use self::format::Format;
use crate::bot::{Bot, BotError, BotResult, Turn};
use crate::settings::settings;

/// Old files are pruned this often while nothing is written.
const PRUNE_INTERVAL: Duration = Duration::from_secs(3600);

settings! {
    Scribe {
        enabled: bool = true,
        format: Format = Format::Jsonl,
        /// A relative path starts from the data folder.
        dir: PathBuf = "logs".into(),
        max_file_bytes: u64 = 16 << 20,
        max_total_bytes: u64 = 1 << 30,
        /// The default is the server's `retention.max_age`.
        max_age: Option<Period> = None,
        exclude_channels: Vec<ChannelName> = Vec::new(),
    }
}

/// Nothing is stored, since the files themselves show what has been written.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    #[serde(skip)]
    folder: Option<LogFolder>,
}

impl Scribe {
    fn with_folder(
        &self,
        memory: &mut Memory,
        turn: &Turn,
        work: impl FnOnce(&mut LogFolder) -> std::io::Result<()>,
    ) -> BotResult {
        let path = || turn.context.data_dir.join(&self.dir);
        let result = match &mut memory.folder {
            Some(folder) => work(folder),
            none => LogFolder::open(path(), self.clone(), self.max_age.or(turn.context.max_age))
                .and_then(|folder| work(none.insert(folder))),
        };
        result.map_err(|error| {
            BotError::Other(format!("cannot write in {}: {error}", path().display()))
        })
    }
}

impl Bot for Scribe {
    const NAME: &str = "scribe";
    const DESCRIPTION: &str = "Writes channel traffic to rotating files";
    const STEP_TIMEOUT: Duration = Duration::from_secs(300);
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, turn: &mut Turn) -> BotResult {
        self.with_folder(memory, turn, |folder| match &entry.body {
            Body::Message { message, .. } => match &message.channel {
                Some(name) if !self.exclude_channels.contains(name) => folder.append(message),
                _ => Ok(()),
            },
            Body::Event(event) => match &event.kind {
                EventKind::Redaction { message, .. } => folder.remove_message(*message),
                EventKind::ChannelDeleted { name, .. } => folder.remove_channel(name, event.at),
                _ => Ok(()),
            },
        })
    }

    async fn after_batch(
        &self,
        memory: &mut Memory,
        turn: &mut Turn,
    ) -> BotResult<Option<Duration>> {
        self.with_folder(memory, turn, LogFolder::flush_and_prune)?;
        Ok(Some(PRUNE_INTERVAL))
    }
}

/// While scribe is switched off, it still erases redacted messages and deleted channels.
pub(crate) struct DisabledScribe(pub(crate) Scribe);

impl Bot for DisabledScribe {
    const NAME: &str = Scribe::NAME;
    const DESCRIPTION: &str = Scribe::DESCRIPTION;
    const USAGE: &str = "";
    const STEP_TIMEOUT: Duration = Scribe::STEP_TIMEOUT;
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, turn: &mut Turn) -> BotResult {
        let is_removal = entry.event().is_some_and(|event| {
            matches!(event.kind, EventKind::Redaction { .. } | EventKind::ChannelDeleted { .. })
        });
        if is_removal && turn.context.data_dir.join(&self.0.dir).exists() {
            self.0.observe(memory, entry, turn).await?;
            self.0.after_batch(memory, turn).await?;
        }
        Ok(())
    }
}
