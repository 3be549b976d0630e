//! IRC over real sockets.

use serde_json::json;
use tokio::io::AsyncWriteExt;

use crate::support::{Irc, Server};

const ALL_CAPS: &str = "server-time message-tags account-tag echo-message";

#[tokio::test]
async fn a_client_without_sasl_is_told_how_to_log_in_and_dropped() {
    let server = Server::new().await;
    let mut irc = Irc::connect(&server).await;
    irc.send("NICK admin");
    irc.send("USER a 0 * :a");
    assert!(irc.expect("ERROR").await.contains("SASL PLAIN"));
    assert_eq!(irc.next().await, None);
}

#[tokio::test]
async fn a_wrong_password_never_registers() {
    let server = Server::new().await;
    server.register("ann", "worker").await;
    for nick in ["admin", "ann", "nobody"] {
        let mut irc = Irc::connect(&server).await;
        irc.send_login(nick, &server.key("api_token"), "");
        let lines = irc.until("ERROR").await.join("\n");
        assert!(lines.contains(" 904 ") && !lines.contains(" 001 "), "{lines}");
    }
}

#[tokio::test]
async fn each_client_gets_the_tags_that_it_asked_for() {
    let server = Server::new().await;
    let mut ann = server.member("ann", "operator", ALL_CAPS).await;
    let mut bob = server.member("bob", "worker", "").await;
    let echo = ann.ask("@+colour=red;account=root PRIVMSG #GENERAL :hello there").await;
    assert_eq!(bob.expect("hello").await, ":ann!operator@wardroom PRIVMSG #general :hello there");

    let stored = &server.admin().history().await[0];
    let (at, msgid) = (stored["at"].as_str().unwrap(), stored["msgid"].as_str().unwrap());
    let tags = format!("@time={}Z;account=ann;msgid={msgid};+colour=red ", &at[..23]);
    assert!(echo.starts_with(&tags), "{echo}");
    assert_eq!(bob.ask("NOTICE ann :psst there").await, "");
    assert!(ann.expect("psst").await.ends_with(" :bob!worker@wardroom NOTICE ann :psst there"));
}

#[tokio::test]
async fn roles_give_modes_and_an_observer_only_reads() {
    let server = Server::new().await;
    let mut ann = server.member("ann", "operator", "").await;
    let mut bob = server.member("bob", "worker", "").await;
    let mut eve = server.member("eve", "observer", "").await;
    ann.expect("MODE #general +v bob").await;
    assert!(ann.ask("NAMES #general").await.contains("@ann +bob eve"));

    assert!(eve.ask("PRIVMSG #general :hi").await.contains(" 404 "));
    assert!(eve.ask("PRIVMSG ann :hi").await.contains("only read"));
    assert!(eve.ask("JOIN #new").await.contains("cannot create"));
    assert!(bob.ask("TOPIC #general :mine").await.contains(" 482 "));
    assert!(bob.ask("JOIN #new").await.contains("+bob"));
    assert!(ann.ask("PRIVMSG #new :hi").await.contains(" 404 "));
    assert!(bob.ask("NICK admin").await.contains("FAIL NICK"));
}

#[tokio::test]
async fn members_see_topics_parts_and_quits() {
    let server = Server::new().await;
    let mut ann = server.member("ann", "operator", "").await;
    let mut bob = server.member("bob", "worker", "").await;
    ann.ask("TOPIC #general :the plan").await;
    bob.expect("TOPIC #general :the plan").await;
    bob.ask("PART #general :back soon").await;
    ann.expect("PART #general :back soon").await;
    assert!(bob.ask("JOIN #general").await.contains(" 332 bob #general :the plan"));
    bob.send("QUIT :all done");
    bob.expect("ERROR").await;
    ann.expect(":bob!worker@wardroom QUIT :Quit: all done").await;
}

#[tokio::test]
async fn an_http_post_shows_under_its_sender_as_whole_lines() {
    let server = Server::new().await;
    let mut ann = server.member("ann", "operator", "").await;
    let bob = server.account("bob", "worker").await;
    let long = "a word ".repeat(200);
    bob.say(&format!("one two\r\nQUIT :not a command\n\n\x01DCC SEND x\x01\n{long}")).await;

    let lines = ann.drain().await;
    assert_eq!(lines[0], ":bob!worker@wardroom JOIN #general");
    let prefix = ":bob!worker@wardroom PRIVMSG #general :";
    let said: Vec<_> = lines[2..].iter().map(|line| line.strip_prefix(prefix).unwrap()).collect();
    assert_eq!(said[..3], ["one two", "QUIT :not a command", "\u{fffd}DCC SEND x\u{fffd}"]);
    assert_eq!(said[3..].concat(), long);
    assert!(lines.iter().all(|line| line.len() <= 510));
}

#[tokio::test]
async fn deleting_an_account_disconnects_it() {
    let server = Server::new().await;
    let mut bob = server.member("bob", "worker", "").await;
    assert_eq!(server.admin().delete("/v1/agents/bob").await.0, 204);
    assert!(bob.expect("ERROR").await.contains("deleted"));
}

#[tokio::test]
async fn a_client_that_stops_reading_is_cut_off_and_others_miss_nothing() {
    let server = Server::with("irc: {open: true}\nlimits: {messages_per_second: 0}").await;
    let mut ann = server.member("ann", "operator", "").await;
    let mut stuck = tokio::net::TcpStream::connect(server.printed("IRC")).await.unwrap();
    stuck.write_all(b"NICK stuck\r\nUSER s 0 * :s\r\nJOIN #general\r\n").await.unwrap();
    ann.expect("stuck").await;

    let (admin, padding) = (server.admin(), "x".repeat(60_000));
    for n in 0..1000 {
        let post = json!({"text": format!("{padding}\nend of {n}"), "kind": "reply"});
        admin.post("/v1/channels/general/messages", post).await;
        if ann.until(&format!("end of {n}")).await.iter().any(|l| l.contains("Send queue exceeded"))
        {
            return;
        }
    }
    panic!("60 MB were queued for a client that does not read");
}

#[tokio::test]
async fn a_multiline_batch_is_one_message_in_and_out() {
    let server = Server::new().await;
    let caps = "batch draft/multiline message-tags";
    let (mut ann, mut bob) =
        (server.member("ann", "operator", caps).await, server.member("bob", "worker", caps).await);
    for _ in 0..2 {
        ann.send("@+wardroom/key=same BATCH +a draft/multiline #general");
        for line in [
            "@batch=a PRIVMSG #general :one ",
            "@batch=a;draft/multiline-concat PRIVMSG #general :two",
        ] {
            ann.send(line);
        }
        ann.send("@batch=a PRIVMSG #general :three");
        ann.send("BATCH -a");
        ann.expect("NOTE PRIVMSG STORED").await;
    }
    assert_eq!(crate::support::texts(&server.admin().history().await), ["one two\nthree"]);
    let lines = bob.drain().await;
    let [open, first, joined, last, close] = &lines[..] else { panic!("{lines:#?}") };
    assert!(open.starts_with("@msgid=") && open.contains(" BATCH +") && close.contains(" BATCH -"));
    assert!(first.starts_with("@batch=") && first.ends_with(":one "));
    assert!(joined.contains("multiline-concat") && last.ends_with("three"));
}
