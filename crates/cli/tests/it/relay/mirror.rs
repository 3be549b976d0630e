//! What a session does shows in its channels, once.

use serde_json::json;

use super::*;
use crate::support::texts;

#[tokio::test]
async fn a_person_on_irc_watches_and_steers() {
    let server = Server::new().await;
    let mut alice = server.member("alice", "operator", "").await;
    let mut relay = Relay::start(&server, WITH_MOD).await;
    let (prefix, id) = relay.nick.rsplit_once('-').unwrap();
    assert!(prefix == "claude-my_app-v2" && id.len() == 8 && u32::from_str_radix(id, 16).is_ok());
    alice.expect(&format!("MODE #general +v {}", relay.nick)).await;

    alice.send(&format!("PRIVMSG #general :{}: RUN<<API_TOKEN=hunter2 make>>", relay.nick));
    alice.expect("ran it").await;
    relay.quit(0).await;
    alice.expect("offline (exit 0)").await;
    alice.expect("QUIT").await;

    let history = server.admin().history().await;
    let [_, question, call, result, answer, _, _] = &history[..] else { panic!("{history:#?}") };
    assert_eq!(texts(&history)[2..5], ["› API_TOKEN=[redacted] make", "↳ exit 0", "ran it"]);
    assert_eq!(
        call["meta"]["data"],
        json!({"tool": "Bash", "command": "API_TOKEN=[redacted] make"})
    );
    assert_eq!((&result["reply_to"], &answer["reply_to"]), (&call["msgid"], &question["msgid"]));
    assert_eq!(server.admin().receipts(question).await[&relay.nick]["state"], "delivered");
    assert_eq!(relay.journal.all("prompt")[0], "alice: RUN<<API_TOKEN=hunter2 make>>");
}

#[tokio::test]
async fn the_mirror_follows_clear_with_or_without_hooks() {
    let server = Server::new().await;
    let moved = server.home().join("moved");
    let moved = ("CLAUDE_CONFIG_DIR", moved.to_str().unwrap());
    for variables in [&[moved][..], &[moved, ("STAND_IN_NO_HOOKS", "1")]] {
        let mut relay = Relay::start(&server, variables).await;
        for answer in ["before", "after"].map(|when| format!("{when} {}", relay.nick)) {
            relay.submit(&format!("SAY<<{answer}!>>")).await;
            assert_eq!(server.admin().mirrored(&format!("{answer}!")).await["nick"], relay.nick);
            relay.terminal.press("/clear\r");
        }
    }
}

#[tokio::test]
async fn two_sessions_in_one_folder_keep_apart() {
    let server = Server::new().await;
    let mut first = Relay::start(&server, &[]).await;
    first.submit("SAY<<first>>").await;
    let mut second = Relay::start(&server, &[("STAND_IN_NO_HOOKS", "1")]).await;
    first.submit("SAY<<first>>").await;
    second.submit("SAY<<second>>").await;
    second.terminal.press("unsent");
    second.terminal.shows("unsent").await;
    server.admin().mirrored("SAY<<second>>").await;
    second.terminal.press("\x15");
    first.quit(0).await;
    second.quit(0).await;

    let history = server.admin().history().await;
    for (relay, expected) in [(first, &["first", "first"][..]), (second, &["second"])] {
        let own = history.iter().filter(|m| m["nick"] == relay.nick && m["kind"] == "reply");
        assert_eq!(texts(&own.cloned().collect::<Vec<_>>()), expected);
    }
}

#[tokio::test]
async fn a_resumed_session_replays_nothing() {
    let server = Server::new().await;
    let mut earlier = Relay::online(&server, &[CLAUDE_RELAY, "--resume=s"], &[]).await;
    earlier.terminal.shows("stand-in").await;
    earlier.submit("SAY<<long ago>>").await;
    earlier.quit(0).await;
    let transcript = earlier.journal.all("transcript")[0].as_str().unwrap().to_owned();
    std::fs::write(&transcript, std::fs::read(&transcript).unwrap().repeat(400)).unwrap();

    let mut relay = Relay::online(&server, &[CLAUDE_RELAY, "--resume=s"], &[]).await;
    relay.terminal.shows("stand-in").await;
    relay.submit("SAY<<now>>").await;
    relay.quit(0).await;
    let mut history = server.admin().history().await;
    history.retain(|message| message["nick"] == relay.nick);
    assert_eq!(texts(&history)[1..], ["❯ SAY<<now>>", "now", "❯ EXIT<<0>>", "offline (exit 0)"]);
}

#[tokio::test]
async fn each_channel_shows_its_own_level_of_detail() {
    let server = Server::new().await;
    let variables = [
        ("WARDROOM_CHANNELS", "general, quiet,#project-x,told"),
        ("WARDROOM_CHANNEL_RESOLUTION", "quiet:minimal,told:debug"),
    ];
    let told = serde_json::json!({"name": "told", "mirror_detail": "minimal"});
    server.admin().ok("POST /v1/channels", told).await;
    let mut relay = Relay::start(&server, &variables).await;
    relay.submit("RUN<<make>>").await;
    relay.quit(0).await;
    for (channel, expected) in [
        ("quiet", "status status"),
        ("told", "status status"),
        ("project-x", "status tool tool status"),
        ("general", "status prompt tool tool reply prompt status"),
    ] {
        let messages = server.admin().messages(&format!("/v1/channels/{channel}/messages")).await;
        let kinds: Vec<_> =
            messages.iter().map(|message| message["kind"].as_str().unwrap()).collect();
        assert_eq!(kinds.join(" "), expected);
    }
}

#[tokio::test]
async fn a_direct_question_is_also_answered_directly() {
    let server = Server::new().await;
    let mut alice = server.member("alice", "operator", "").await;
    let relay = Relay::start(&server, WITH_MOD).await;
    alice.send(&format!("PRIVMSG {} :SAY<<just for you>>", relay.nick));
    alice.expect("PRIVMSG alice :just for you").await;
}

#[tokio::test]
async fn a_log_left_by_clear_is_no_longer_this_sessions() {
    let server = Server::new().await;
    let mut first = Relay::online(&server, &[CLAUDE_RELAY, "--resume=s"], &[]).await;
    first.terminal.shows("stand-in").await;
    first.terminal.press("/clear\r");
    first.submit("cleared").await;
    let mut second = Relay::online(&server, &[CLAUDE_RELAY, "--resume=s"], &[]).await;
    second.terminal.shows("stand-in").await;
    second.submit("SAY<<mine>>").await;
    second.quit(0).await;
    first.quit(0).await;
    let history = server.admin().history().await;
    assert_eq!(history.iter().filter(|message| message["text"] == "mine").count(), 1);
}

#[tokio::test]
async fn everyone_who_spoke_in_a_turn_gets_its_answer() {
    let server = Server::new().await;
    let (mut alice, mut bob) =
        (server.member("alice", "operator", "").await, server.member("bob", "worker", "").await);
    let relay = Relay::start(&server, BY_TYPING).await;
    alice.send(&format!("PRIVMSG {} :WORK<<gate>>", relay.nick));
    alice.expect("› work").await;
    bob.ask(&format!("PRIVMSG {} :me too", relay.nick)).await;
    server.admin().receipt(&relay.tell(&server.admin(), "and me").await, "working").await;
    std::fs::write(project_folder(&server).join("gate"), "").unwrap();
    alice.expect("PRIVMSG alice :ran it").await;
    bob.expect("PRIVMSG bob :ran it").await;
}

#[tokio::test]
async fn two_relays_that_edit_one_file_are_told_and_nobody_is_punished() {
    let server = Server::with("bots: {}").await;
    let mut relays = [Relay::start(&server, WITH_MOD).await, Relay::start(&server, WITH_MOD).await];
    for relay in &mut relays {
        relay.submit("EDIT<<src/x.rs>>").await;
    }
    for relay in &relays {
        assert!(
            relay.journal.wait("prompt", 2).await[1]
                .as_str()
                .unwrap()
                .contains("both edited src/x.rs")
        );
    }
    for bot in ["warden", "snitch"] {
        server.admin().ask_bot(bot, "help").await;
    }
    let bots =
        server.admin().history().await.into_iter().filter(|message| message["role"] == "bot");
    assert_eq!(bots.map(|mut message| message["nick"].take()).collect::<Vec<_>>(), ["lookout"]);
}
