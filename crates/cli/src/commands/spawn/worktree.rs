//! An agent's own git worktree and branch.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use wardroom_proto::Nick;

use crate::data_dir::create_private_dir;

#[derive(Serialize, Deserialize)]
pub(super) struct Worktree {
    /// The shared `.git` folder, which outlives the worktree that this one was made from.
    repository: PathBuf,
    pub(super) path: PathBuf,
    pub(super) branch: String,
    /// The commit that the branch began at.
    base: String,
}

fn git<S: AsRef<OsStr>>(
    folder: &Path,
    args: impl IntoIterator<Item = S>,
) -> anyhow::Result<String> {
    let output =
        Command::new("git").arg("-C").arg(folder).args(args).output().context("cannot run git")?;
    ensure!(output.status.success(), "git: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).trim_end_matches('\n').into())
}

impl Worktree {
    /// Makes one in `parent`, and gives the folder in it that matches `here`.
    pub(super) fn add(here: &Path, parent: &Path, nick: &Nick) -> anyhow::Result<(Self, PathBuf)> {
        let needs = "--worktree needs a git repository with a commit";
        let top = PathBuf::from(git(here, ["rev-parse", "--show-toplevel"]).context(needs)?);
        let repository = here.join(git(here, ["rev-parse", "--git-common-dir"])?).canonicalize()?;
        let (base, branch) = (
            git(here, ["rev-parse", "--verify", "HEAD"]).context(needs)?,
            format!("wardroom/{nick}"),
        );
        let path = parent.join(top.file_name().unwrap_or("worktree".as_ref()));
        let folder = path.join(git(here, ["rev-parse", "--show-prefix"])?);
        create_private_dir(parent)?;
        git(
            here,
            ["worktree", "add", "-b", &branch]
                .map(OsStr::new)
                .into_iter()
                .chain([path.as_os_str(), base.as_ref()]),
        )?;
        // git has no folder that holds no committed file.
        let folder = if folder.is_dir() { folder.components().collect() } else { path.clone() };
        Ok((Self { repository, path, branch, base }, folder))
    }

    /// Says what became of it and of its branch. `in_use` are the folders of running agents.
    pub(super) fn remove_if_saved(&self, in_use: &[PathBuf]) -> String {
        if let Err(why) = self.remove(in_use) {
            return format!("Its worktree {} is kept: {why}.", self.path.display());
        }
        // This deletes the branch only if it is still where it began.
        match git(
            &self.repository,
            ["update-ref", "-d", &format!("refs/heads/{}", self.branch), &self.base],
        ) {
            Ok(_) => "Its worktree and branch held nothing new, and are removed.".into(),
            Err(_) => {
                format!("Its worktree is removed. Its commits are on the branch {}.", self.branch)
            }
        }
    }

    fn remove(&self, in_use: &[PathBuf]) -> anyhow::Result<()> {
        if self.path.exists() {
            let own = self.path.canonicalize()?;
            ensure!(
                !in_use.iter().any(|folder| folder.starts_with(&own)),
                "another agent is running in it"
            );
            // git itself would remove ignored files, and those may be someone's only copy.
            let changes = git(
                &self.path,
                [
                    "status",
                    "--porcelain",
                    "--ignored",
                    "--untracked-files=normal",
                    "--ignore-submodules=none",
                ],
            )?;
            ensure!(changes.is_empty(), "it has changed, untracked or ignored files");
            // `git status` passes over a file that is assumed to be unchanged, or is skipped.
            let is_hidden = |entry: &str| {
                entry.starts_with(char::is_lowercase)
                    || entry.strip_prefix("S ").is_some_and(|file| self.path.join(file).exists())
            };
            ensure!(
                !git(&self.path, ["ls-files", "-vz"])?.split('\0').any(is_hidden),
                "git has been told not to look at some of its files"
            );
            // Its reflog goes with it, and may be all that leads to commits made while detached.
            let moves = git(&self.path, ["reflog", "--format=%gs"])?;
            let left = moves
                .lines()
                .filter_map(|line| line.strip_prefix("checkout: moving from ")?.split(' ').next());
            let detached = left.filter(|place| {
                place.len() >= 40 && place.bytes().all(|byte| byte.is_ascii_hexdigit())
            });
            let stray = ["rev-list", "-1", "HEAD"].into_iter().chain(detached).chain([
                "--not",
                "--branches",
                "--remotes",
                "--tags",
                "--",
            ]);
            ensure!(git(&self.path, stray)?.is_empty(), "it has commits that are on no branch");
        }
        git(&self.repository, ["worktree".as_ref(), "remove".as_ref(), self.path.as_os_str()])
            .map(drop)
    }
}
