//! What the session reports about itself.

use std::fs;
use std::path::Path;

use wardroom_proto::api::{Activity, AgentState};

use super::Session;
use crate::mirror::one_line;

impl Session {
    pub(super) fn activity(&self) -> Activity {
        let state = match self.state {
            _ if self.console.is_none() => AgentState::Working,
            state => state.unwrap_or(AgentState::Idle),
        };
        let activity = match state {
            AgentState::Working => self.mirror.running_call().map(Into::into),
            AgentState::Blocked => {
                Some(self.approvals.waiting_for().unwrap_or("a dialog is open".into()))
            }
            AgentState::Idle | AgentState::Offline => None,
        };
        Activity {
            state,
            activity,
            folder: Some(self.place.shown.clone()),
            branch: self.place.branch.clone(),
            tokens: Some(self.mirror.tokens()),
        }
    }

    pub(super) fn enforce_token_limit(&mut self) {
        let used = self.mirror.tokens();
        if let Some(limit) = self.max_tokens.take_if(|limit| used > *limit) {
            self.mirror
                .announce(&format!("stopping: {used} tokens used, over the limit of {limit}"));
            self.quit();
        }
    }
}

/// Where the session runs, fit to be shown.
pub(super) struct Place {
    shown: String,
    branch: Option<String>,
}

impl Place {
    pub(super) fn of(folder: &Path) -> Self {
        Self {
            shown: one_line(&folder.to_string_lossy()),
            branch: branch(folder).as_deref().map(one_line),
        }
    }
}

/// Read from git's files, since running git for every change of state would be slow.
fn branch(folder: &Path) -> Option<String> {
    const SHORT_ID: usize = 8;
    let root = folder.ancestors().find(|folder| folder.join(".git").exists())?;
    // In a worktree, `.git` is a file that names the real folder.
    let link = fs::read_to_string(root.join(".git")).unwrap_or_default();
    let git = root.join(link.trim().strip_prefix("gitdir: ").unwrap_or(".git"));
    let head = fs::read_to_string(git.join("HEAD")).ok()?;
    head.trim().strip_prefix("ref: refs/heads/").or(head.get(..SHORT_ID)).map(Into::into)
}

#[test]
fn a_worktree_has_its_own_branch() {
    let dir = tempfile::tempdir().unwrap();
    let (main, tree) = (dir.path().join("main"), dir.path().join("tree"));
    fs::create_dir_all(main.join(".git/worktrees/t")).unwrap();
    fs::create_dir_all(tree.join("src")).unwrap();
    fs::write(main.join(".git/HEAD"), "0123456789abcdef\n").unwrap();
    fs::write(main.join(".git/worktrees/t/HEAD"), "ref: refs/heads/fix/auth\n").unwrap();
    fs::write(tree.join(".git"), "gitdir: ../main/.git/worktrees/t\n").unwrap();
    assert_eq!(branch(&main).unwrap(), "01234567");
    assert_eq!(branch(&tree.join("src")).unwrap(), "fix/auth");
}
