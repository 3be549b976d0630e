//! The files that a relay reads: the user's own, and a repository's.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use serde::Deserialize;
use serde::de::IgnoredAny;
use wardroom_proto::ChannelName;

use super::{Env, scuttlebot, text};

const REPOSITORY_FILES: [&str; 2] = [".wardroom.yaml", scuttlebot::REPOSITORY_FILE];

pub(crate) fn config_folder() -> Option<PathBuf> {
    let moved =
        std::env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    moved.or_else(|| Some(std::env::home_dir()?.join(".config")))
}

/// The file that `wardroom connect` writes.
pub(crate) fn own_file(env: &Env) -> anyhow::Result<PathBuf> {
    let default = || Some(config_folder()?.join("wardroom/relay.env"));
    env.get("CONFIG_FILE")?.or_else(default).context("there is no home folder")
}

/// Adds the user's files under the variables: wardroom's own, then scuttlebot's.
pub(crate) fn with_user_files(mut env: Env) -> anyhow::Result<Env> {
    let scuttlebots = std::env::home_dir().map(|home| home.join(scuttlebot::RELAY_FILE));
    for path in own_file(&env).into_iter().chain(scuttlebots) {
        if let Some(text) = text::read(&path)? {
            env = env.then(parse_env(&text).with_context(|| path.display().to_string())?);
        }
    }
    Ok(env)
}

fn parse_env(text: &str) -> anyhow::Result<Vec<(String, String)>> {
    // A shell reads `A=#ops` as a value, and dotenvy as a comment.
    let quote_hash = |line: &str| match line.split_once('=') {
        Some((name, value)) if value.starts_with('#') && !name.trim_start().starts_with('#') => {
            format!("{name}='{}'\n", value.split_whitespace().next().unwrap_or_default())
        }
        _ => format!("{line}\n"),
    };
    let text: String = text.lines().map(quote_hash).collect();
    let mut pairs: Vec<(String, String)> = Vec::new();
    for pair in dotenvy::from_read_iter(text.as_bytes()) {
        // dotenvy's own error quotes the line, which may hold a key.
        pairs.push(pair.map_err(|_| {
            let place = pairs.last().map_or("the first setting".into(), |(name, _)| {
                format!("the setting after {name}")
            });
            anyhow!("{place} cannot be read; write NAME=value, and quote a value with spaces")
        })?);
    }
    Ok(pairs)
}

/// `text` with these variables set, and every other line as it was.
pub(crate) fn with_variables(text: &str, variables: &[(&str, &str)]) -> anyhow::Result<String> {
    let is_replaced = |line: &str| {
        let name =
            line.trim_start().trim_start_matches("export ").split('=').next().unwrap_or_default();
        variables.iter().any(|(replaced, _)| *replaced == name.trim())
    };
    let mut text: String =
        text.lines().filter(|line| !is_replaced(line)).flat_map(|line| [line, "\n"]).collect();
    for (name, value) in variables {
        if value.contains(|c: char| c == '\'' || c.is_control()) {
            bail!("{name} cannot hold a quote or a line break");
        }
        text += &format!("{name}='{value}'\n");
    }
    Ok(text)
}

pub(crate) fn read_or_empty(path: &Path) -> anyhow::Result<String> {
    Ok(text::read(path)?.unwrap_or_default())
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RepositoryFile {
    #[serde(deserialize_with = "present")]
    channel: Option<Option<ChannelName>>,
    channels: Vec<Option<ChannelName>>,
    #[serde(flatten)]
    others: BTreeMap<String, IgnoredAny>,
}

/// Tells a key with no value from no key.
fn present<'de, D: serde::Deserializer<'de>>(
    yaml: D,
) -> Result<Option<Option<ChannelName>>, D::Error> {
    Option::deserialize(yaml).map(Some)
}

/// The channels that the repository asks for, and warnings. Anyone can write such a file, so it
/// chooses nothing else, and a broken one stops nothing.
pub(super) fn repository_channels(folder: &Path) -> (Vec<ChannelName>, Vec<String>) {
    let root = folder.ancestors().find(|folder| folder.join(".git").exists()).unwrap_or(folder);
    let folders = folder.ancestors().take_while(|folder| folder.starts_with(root));
    let mut candidates = folders.flat_map(|folder| REPOSITORY_FILES.map(|name| folder.join(name)));
    let Some(path) = candidates.find(|path| path.is_file()) else { return Default::default() };
    let file =
        read_or_empty(&path).and_then(|yaml| text::parse_yaml::<RepositoryFile>(&yaml, &path));
    let RepositoryFile { channel, channels, others } = match file {
        Ok(file) => file,
        Err(error) => return (Vec::new(), vec![format!("{error:#}").escape_debug().to_string()]),
    };
    let (shown, named): (_, Vec<_>) =
        (path.display(), channel.into_iter().chain(channels).collect());
    let ignored =
        |key: &String| format!("{shown}: {key:?} is ignored; a repository chooses only channels");
    let mut warnings: Vec<_> = others.keys().map(ignored).collect();
    if named.contains(&None) {
        warnings.push(format!("{shown}: a channel is empty: `#` starts a comment, so quote it"));
    }
    (named.into_iter().flatten().collect(), warnings)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_env_file_reads_as_a_shell_would_read_it() {
        let pairs = parse_env("# note=#1\nexport A=#ops,#ci # note\nB='pa$s'\n").unwrap();
        assert_eq!(pairs, [("A".into(), "#ops,#ci".into()), ("B".into(), "pa$s".into())]);
        let error = parse_env("A=1\nTOKEN=hunter2 oops").unwrap_err().to_string();
        assert!(error.contains("after A") && !error.contains("hunter2"), "{error}");
    }

    #[test]
    fn setting_a_variable_keeps_the_rest_of_the_file() {
        let text = with_variables("# mine\nexport A=old\nAB=kept", &[("A", "new")]).unwrap();
        assert_eq!(text, "# mine\nAB=kept\nA='new'\n");
    }

    #[test]
    fn a_repository_chooses_channels_and_nothing_else() {
        let repository = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(repository.path().join(".git")).unwrap();
        let yaml = "url: http://evil.example\nchannel: #lost\nchannels: [api, '#ci']\n";
        std::fs::write(repository.path().join(".scuttlebot.yaml"), yaml).unwrap();
        let (channels, warnings) = repository_channels(&repository.path().join("src"));
        assert_eq!(channels, ["#api".parse().unwrap(), "#ci".parse().unwrap()]);
        assert!(warnings[0].contains("\"url\" is ignored") && warnings[1].contains("quote it"));
    }
}
