//! `wardroom spawn` and `wardroom stop`.

use std::path::Path;
use std::process::Command;

use super::*;
use crate::support::finish;

fn git(folder: &Path, line: &str) -> String {
    let mut git = Command::new("git");
    git.env_clear().current_dir(folder).args([
        "-c",
        "user.name=t",
        "-c",
        "user.email=t@example.org",
    ]);
    let output = git.args(line.split(' ')).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// It stops what it has spawned, even if the test fails.
struct Spawner<'a>(&'a Server, Journal, Vec<String>);

impl Spawner<'_> {
    fn command(&self, line: &str, variables: Variables) -> Command {
        let mut command = self.0.command(&line.split(' ').collect::<Vec<_>>());
        command.current_dir(project_folder(self.0)).envs(environment(self.0, &self.1, variables));
        command
    }

    async fn spawn(&mut self, line: &str) -> Vec<(String, PathBuf)> {
        let (code, text) = finish(self.command(&format!("spawn {line} --json"), &[]), "").await;
        assert_eq!(code, 0, "{text}");
        let agents = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let agents: Vec<(String, _)> = agents
            .map(|it| (it["nick"].as_str().unwrap().into(), it["folder"].as_str().unwrap().into()))
            .collect();
        self.2.extend(agents.iter().map(|(nick, _)| nick.clone()));
        agents
    }
}

impl Drop for Spawner<'_> {
    fn drop(&mut self) {
        self.2.iter().for_each(|nick| _ = self.command(&format!("stop {nick}"), &[]).output());
    }
}

#[tokio::test]
async fn each_agent_gets_the_prompt_and_a_worktree_that_is_removed_only_if_all_is_saved() {
    let server = Server::new().await;
    let (repository, mut spawner) =
        (project_folder(&server), Spawner(&server, Journal::new(&server), Vec::new()));
    std::fs::write(repository.join(".gitignore"), "ignored").unwrap();
    ["init -q", "add .", "commit -qm first"]
        .into_iter()
        .for_each(|line| _ = git(&repository, line));
    let agents = spawner.spawn("7 claude --worktree --prompt hello").await;
    assert!(
        spawner
            .1
            .wait("prompt", 7)
            .await
            .iter()
            .all(|prompt| prompt.to_string().contains("admin: hello"))
    );

    std::fs::write(agents[1].1.join("new"), "work").unwrap();
    std::fs::write(agents[2].1.join("ignored"), "work").unwrap();
    git(&agents[3].1, "checkout -q --detach");
    agents[3..]
        .iter()
        .for_each(|(nick, tree)| _ = git(tree, &format!("commit -q --allow-empty -m {nick}")));
    git(&agents[5].1, "checkout -q --detach");
    git(&agents[5].1, "commit -q --allow-empty -m left");
    git(&agents[5].1, "checkout -q -");
    git(&agents[6].1, "update-index --assume-unchanged .gitignore");

    let mut inside = spawner.command("spawn claude --json", &[]);
    inside.current_dir(&agents[0].1);
    let guest = serde_json::from_str::<Value>(&finish(inside, "").await.1).unwrap()["nick"].take();
    spawner.2.push(guest.as_str().unwrap().into());
    assert!(server.output(&format!("stop {}", agents[0].0)).await.contains("another agent"));
    server.output(&format!("stop {}", guest.as_str().unwrap())).await;
    for ((nick, tree), words) in agents.iter().zip([
        "are removed",
        "is kept",
        "is kept",
        "on no branch",
        "commits are on the branch",
        "on no branch",
        "not to look",
    ]) {
        let text = server.output(&format!("stop {nick}")).await;
        assert!(text.contains(words) && tree.exists() == text.contains("is kept"), "{text}");
        assert_eq!(server.admin().get(&format!("/v1/agents/{nick}")).await.0, 404);
    }
    assert_eq!(git(&repository, "branch --list wardroom/*").lines().count(), 6);
}

#[tokio::test]
async fn a_spawned_agent_is_assigned_its_task_and_a_failure_to_start_says_why() {
    let server = Server::new().await;
    let mut spawner = Spawner(&server, Journal::new(&server), Vec::new());
    server.output("channel create auth --private").await;
    server.output("task create Fix login --channel auth").await;
    let (nick, _) = spawner.spawn("claude --task 1").await.remove(0);
    assert!(spawner.1.wait("prompt", 1).await[0].to_string().contains("Task 1 is assigned to you"));
    assert!(server.output("channel users auth").await.contains(&nick));

    for (line, variables, words) in [
        ("spawn codex", &[][..], "CODEX_BIN"),
        ("spawn 0 claude", &[], "1 to 32"),
        ("spawn claude --task 9", &[], "no such task"),
        ("spawn claude --worktree", &[], "needs a git repository"),
        ("spawn claude -- --version", &[("CLAUDE_BIN", "/bin/ls")], "ended at once"),
    ] {
        let (code, text) = finish(spawner.command(line, variables), "").await;
        assert!(code != 0 && text.contains(words), "{line}: {text}");
    }
}

#[tokio::test]
async fn stop_ends_any_relay_for_one_who_may_steer_it() {
    let server = Server::new().await;
    let mut relay = Relay::start(&server, WITH_MOD).await;
    let peer = server.register("bob", "worker").await;
    assert!(
        server.run(&format!("stop {} --token {peer}", relay.nick)).await.1.contains("may steer")
    );
    server.output(&format!("stop {}", relay.nick)).await;
    relay.terminal.exit().await;
}
