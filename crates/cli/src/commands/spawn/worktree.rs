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
        let repository = PathBuf::from(git(here, ["rev-parse", "--show-toplevel"]).context(needs)?);
        let (base, branch) = (
            git(here, ["rev-parse", "--verify", "HEAD"]).context(needs)?,
            format!("wardroom/{nick}"),
        );
        let path = parent.join(repository.file_name().unwrap_or("worktree".as_ref()));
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

    /// Says what became of it and of its branch.
    pub(super) fn remove_if_saved(&self) -> String {
        if let Err(why) = self.remove() {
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

    fn remove(&self) -> anyhow::Result<()> {
        if self.path.exists() {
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
            let holders =
                git(&self.path, ["for-each-ref", "--count=1", "--contains=HEAD", "refs/heads"])?;
            ensure!(!holders.is_empty(), "it has commits that are on no branch");
        }
        git(&self.repository, ["worktree".as_ref(), "remove".as_ref(), self.path.as_os_str()])
            .map(drop)
    }
}
