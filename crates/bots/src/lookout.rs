//! lookout: tells two agents that they have edited the same file.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_proto::api::{Post, Target};
use wardroom_proto::{ChannelName, Message, Period, Role, Timestamp};
use wardroom_service::Refusal;
use wardroom_service::ops::{AreOpen, LookUpAccount, Move, Person};
use wardroom_store::Entry;

use crate::bot::{Bot, Outcome, Turn, author, excerpt, status};
use crate::pace::{Cooldowns, key_of};
use crate::settings::{seconds, settings};
use crate::tools::ToolLine;

/// The same two are told about the same file once in this time.
const QUIET: Duration = Duration::from_secs(300);
const MAX_PATH_BYTES: usize = 300;
const MAX_FILES_EACH: usize = 100;

settings! {
    Lookout {
        enabled: bool = true,
        window: Period = seconds(20),
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// By machine and full path: each agent's latest edit.
    edits: BTreeMap<String, Vec<Edit>>,
    told: Cooldowns,
}

#[derive(Serialize, Deserialize)]
struct Edit {
    who: Person,
    channel: ChannelName,
    at: Timestamp,
}

/// The machine and the folder that a message's paths start from.
async fn checkout(
    entry: &Entry,
    message: &Message,
    turn: &Turn,
) -> Result<(String, String), Refusal> {
    let field = |name: &str| Some(message.meta.as_ref()?["data"][name].as_str()?.to_owned());
    let folder = match (field("folder"), entry.parties.account) {
        (None, Some(id)) => {
            turn.hub().perform(LookUpAccount(id)).await?.and_then(|agent| agent.activity.folder)
        }
        (given, _) => given,
    };
    // Agents that do not say where they are count as sharing their channel's checkout.
    Ok((
        field("host").unwrap_or_default(),
        folder.unwrap_or_else(|| format!("{:?}", message.channel)),
    ))
}

fn resolved(folder: &str, file: &str) -> PathBuf {
    let mut path = PathBuf::new();
    for part in Path::new(folder).join(file).components() {
        match part {
            Component::ParentDir => _ = path.pop(),
            other => path.push(other),
        }
    }
    path
}

/// Each hears of the other only if it may read the other's channel.
async fn tell(file: &str, first: &Edit, second: &Edit, turn: &Turn) -> Result<Vec<Move>, Refusal> {
    let file = excerpt(file, MAX_PATH_BYTES);
    let text = format!(
        "collision: {} and {} both edited {file} just now. Read it again before changing it.",
        first.who.nick, second.who.nick
    );
    let mut channels = vec![&first.channel, &second.channel];
    channels.dedup();
    if channels.len() > 1
        && !turn.hub().perform(AreOpen([first.channel.clone(), second.channel.clone()])).await?
    {
        channels.clear();
    }
    let in_channels = channels
        .into_iter()
        .map(|name| Move::Say(Target::Channel(name.clone()), status(text.clone())));
    let direct = [(first, second), (second, first)].map(|(own, other)| Move::Report {
        about: other.channel.clone(),
        to: Target::Nick(own.who.nick.clone()),
        post: Post { text: text.clone(), ..Post::default() },
    });
    Ok(in_channels.chain(direct).collect())
}

impl Bot for Lookout {
    const NAME: &str = "lookout";
    const JOB: &str = "Tells two agents, and their channel, that they have edited the same file";
    type Memory = Memory;

    async fn observe(&self, memory: &mut Memory, entry: &Entry, turn: &mut Turn) -> Outcome {
        // A file's name reaches the other agent, so a guest cannot give one.
        let Some((message, (_, channel))) =
            entry.message().filter(|message| message.role != Role::Guest).zip(entry.channel())
        else {
            return Ok(());
        };
        let Some(ToolLine::Changed(files)) = ToolLine::of(message) else { return Ok(()) };
        memory.edits.retain(|_, edits| {
            edits.retain(|edit| edit.at + self.window.0 >= message.at);
            !edits.is_empty()
        });
        let (host, folder) = checkout(entry, message, turn).await?;
        for file in files.into_iter().take(MAX_FILES_EACH) {
            let place = format!("{host}:{}", resolved(&folder, file).display());
            let edits = memory.edits.entry(place.clone()).or_default();
            let new = Edit { who: author(entry), channel: channel.clone(), at: message.at };
            edits.retain(|edit| edit.who.account != new.who.account);
            for earlier in &*edits {
                let mut pair = [key_of(&earlier.who), key_of(&new.who)];
                pair.sort();
                if memory.told.begin(format!("{pair:?} {place}"), message.at, QUIET).is_ok() {
                    let moves = tell(file, earlier, &new, turn).await?;
                    turn.moves.extend(moves);
                }
            }
            edits.push(new);
        }
        Ok(())
    }
}
