//! `wardroom agent run`.

use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use super::*;

async fn start(server: &Server, nick: &str, flags: &str) -> Child {
    let file = server.home().join(nick);
    std::fs::write(&file, server.register(nick, "worker").await + "\n").unwrap();
    let line = format!(
        "agent run --nick {nick} --pass {} --channels general,#ops {flags}",
        file.display()
    );
    let mut command = Command::from(server.command(&line.split_whitespace().collect::<Vec<_>>()));
    let mut agent =
        command.stdout(std::process::Stdio::piped()).kill_on_drop(true).spawn().unwrap();
    let first = BufReader::new(agent.stdout.take().unwrap()).lines().next_line().await.unwrap();
    assert!(first.unwrap().contains("is online"));
    agent
}

#[tokio::test]
async fn headless_agents_answer_people_with_context_and_not_one_another() {
    let model = Mock::saying("ask ann or bob\nsecond line").await;
    let server = Server::with(&model.settings()).await;
    let gateway = format!(
        "--api-url {} --token {} --backend main",
        server.printed("HTTP"),
        server.scoped(&["bots"]).await.token
    );
    let direct = format!(
        "--irc {} --api-key k --model small --base-url {}",
        server.printed("IRC"),
        model.url
    );
    let _agents = (start(&server, "ann", &gateway).await, start(&server, "bob", &direct).await);
    let (admin, mut person) = (server.admin(), server.member("cy", "operator", "").await);
    admin.say("the sky is green").await;
    admin.ok(GENERAL, json!({"text": "ann bob: guest words", "nick": "visitor"})).await;
    for nick in ["ann", "bob"] {
        admin.say(&format!("{nick}: what\ncolour?")).await;
        person.expect(&format!(":{nick}!worker@wardroom PRIVMSG #general :second line")).await;
        let asked = model.requests().pop().unwrap().body;
        assert!(
            asked.contains("the sky is green")
                && asked.contains("colour?")
                && !asked.contains("guest words"),
            "{asked}"
        );
    }
    for nick in ["ann", "bob"] {
        person.send(&format!("PRIVMSG {nick} :!stop"));
        person.send(&format!("PRIVMSG {nick} :hello"));
        assert!(
            person.until("PRIVMSG cy :second line").await.join("\n").contains("takes no commands")
        );
    }
    assert_eq!(model.requests().len(), 4);

    model.answer_with(401);
    let unanswered = admin.say("ann: again").await;
    admin.receipt(&unanswered, "the backend main answered 401").await;
}

#[tokio::test]
async fn a_headless_agent_ends_when_it_is_revoked() {
    let model = Mock::saying("hi").await;
    let server = Server::with(&model.settings()).await;
    for (nick, flags) in
        [("ann", String::new()), ("bob", format!("--irc {}", server.printed("IRC")))]
    {
        let mut agent = start(&server, nick, &flags).await;
        server.admin().ok(&format!("POST /v1/agents/{nick}/revoke"), Value::Null).await;
        assert!(!agent.wait().await.unwrap().success());
    }
}
