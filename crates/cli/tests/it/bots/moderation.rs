//! warden, snitch, sentinel and steward.

use super::*;

/// An allowance that does not come back while a test runs.
const STRICT: &str = "bots: {warden: {rate: {messages_per_second: 0.01, burst: 2}, mute_duration: 1h}, steward: {enabled: true}}";

async fn flood(api: &Api, count: usize) {
    for _ in 0..count {
        api.post("/v1/channels/general/messages", json!({"text": "spam"})).await;
    }
}

#[tokio::test]
async fn warden_warns_then_mutes_on_every_door_then_kicks_and_repeats_nothing_after_a_crash() {
    let mut server = Server::with(STRICT).await;
    let (admin, bob, mut irc) =
        (server.admin(), server.account("bob", "worker").await, Irc::connect(&server).await);
    irc.log_in("bob", &bob.token, "").await;
    flood(&bob, 3).await;
    irc.expect(":warden!bot@wardroom PRIVMSG #general :bob: warning").await;
    flood(&bob, 3).await;
    irc.expect("MODE #general +b m:bob!*@*").await;
    irc.expect("MODE #general -v bob").await;
    irc.ask("PART #general").await;
    assert!(!irc.ask("JOIN #general").await.contains("+v"));
    assert!(irc.ask("PRIVMSG #general :hi").await.contains(" 404 "));
    assert_eq!(admin.call(GENERAL, json!({"text": "hi", "nick": "bob"})).await.0, 403);

    server.restart(Signal::KILL).await;
    let (admin, bob, mut irc) =
        (server.admin(), server.api(&bob.token), Irc::connect(&server).await);
    irc.log_in("bob", &bob.token, "").await;
    admin.ask_bot("warden", "help").await;
    assert_eq!(said_by(&admin, "warden", "general").await.len(), 2);
    assert_eq!(bob.call(GENERAL, json!({"text": "hi"})).await.0, 403);
    assert_eq!(admin.ask_bot("steward", "unmute bob #general").await, "Done.");
    irc.expect("MODE #general +v bob").await;
    flood(&bob, 3).await;
    irc.expect(":warden!bot@wardroom KICK #general bob").await;
}

#[tokio::test]
async fn ordinary_work_is_neither_punished_nor_reported() {
    let server = Server::with("bots: {}\nlimits: {messages_per_second: 0}").await;
    let (admin, relay, mut person) = (
        server.admin(),
        server.account("bob", "worker").await,
        server.member("ann", "operator", "").await,
    );
    (0..40).for_each(|line| person.send(&format!("PRIVMSG #general :pasted line {line}")));
    person.drain().await;
    for kind in ["tool", "reply", "thought"].repeat(100) {
        relay.ok(GENERAL, json!({"text": "{\"v\": broken", "kind": kind})).await;
    }
    for text in ["{ hello }", "{\"name\": \"x\"}", "use {\"v\":1} here", "{oops"] {
        relay.say(text).await;
    }
    for bot in ["warden", "snitch"] {
        admin.ask_bot(bot, "help").await;
    }
    assert!(admin.history().await.iter().all(|message| message["role"] != "bot"));
    assert_eq!(admin.get("/v1/channels").await.1["channels"], json!(["#general"]));
}

#[tokio::test]
async fn snitch_reports_each_offence_once_and_only_to_those_who_may_read() {
    let server = Server::with("bots: {warden: {enabled: false}, snitch: {alert_channel: ops, alert_nicks: [eve], flood_messages: 5, flood_window: 1h}}").await;
    let (admin, eve, bob) = (
        server.admin(),
        server.account("eve", "operator").await,
        server.account("bob", "worker").await,
    );
    admin
        .ok("POST /v1/channels", json!({"name": "vault", "private": true, "members": ["bob"]}))
        .await;
    for _ in 0..3 {
        bob.ok("POST /v1/channels/vault/messages", json!({"text": "{\"v\":2}"})).await;
    }
    flood(&bob, 15).await;
    let mut cycler = server.member("cy", "worker", "").await;
    for line in ["PART #general", "JOIN #general"].repeat(3) {
        cycler.ask(line).await;
    }
    admin.ask_bot("snitch", "help").await;
    let reports = said_by(&admin, "snitch", "ops").await;
    assert!(
        reports.len() == 2
            && reports[0].contains("bob in #general: flood")
            && reports[1].contains("cy in #general: join/part"),
        "{reports:?}"
    );
    assert_eq!(texts(&eve.messages("/v1/inbox").await), reports);
    assert_eq!(
        said_by(&admin, "snitch", "vault").await,
        ["[snitch] bob in #vault: 3 malformed envelopes"]
    );
    bob.say("never acted on").await;
}

#[tokio::test]
async fn warden_warns_of_a_malformed_envelope() {
    let server = Server::with(DEFAULTS).await;
    let mut bob = server.member("bob", "worker", "").await;
    bob.send(r#"PRIVMSG #general :{"v":1,"type":"task.create"}"#);
    bob.expect("bob: warning: malformed envelope").await;
}

#[tokio::test]
async fn steward_acts_on_sentinels_verdicts_about_those_who_spoke_but_never_on_an_operator() {
    let verdict = |nick, severity| json!({"nick": nick, "severity": severity, "reason": "rude"});
    let verdicts =
        [("low", "low"), ("mid", "Medium"), ("top", "high"), ("quiet", "high"), ("boss", "high")]
            .map(|(nick, severity)| verdict(nick, severity));
    let model = Mock::saying(&json!({"incidents": verdicts}).to_string()).await;
    let bots = "bots: {sentinel: {enabled: true, window_size: 4, min_severity: low, policy: Be kind., dm_operators: true}, steward: {enabled: true}}";
    let server = Server::with(&(model.settings() + bots)).await;
    let (admin, mut quiet) = (server.admin(), server.member("quiet", "worker", "").await);
    for (nick, role) in
        [("low", "worker"), ("mid", "worker"), ("top", "worker"), ("boss", "operator")]
    {
        server.account(nick, role).await.say("rudeness").await;
    }
    assert!(model.receives("rudeness").await[0].body.contains("Be kind."));
    for bot in ["sentinel", "steward"] {
        admin.ask_bot(bot, "help").await;
    }
    let reports = said_by(&admin, "sentinel", "moderation").await;
    assert_eq!(
        (reports.len(), &*reports[0]),
        (4, "[sentinel] incident in #general | nick: low | severity: low | reason: rude")
    );
    assert_eq!(
        said_by(&admin, "steward", "moderation").await,
        ["warned low", "muted mid", "kicked top"]
            .map(|done| format!("[steward] {done} in #general: rude"))
    );
    let seen = quiet.drain().await.join("\n");
    assert!(
        seen.contains("low: warning")
            && seen.contains("+b m:mid")
            && seen.matches(" KICK ").count() == 1,
        "{seen}"
    );
    assert!(
        admin.messages("/v1/inbox").await[0]["text"].as_str().unwrap().starts_with("[sentinel]")
    );
}

#[tokio::test]
async fn sentinel_judges_a_short_window_in_time_and_keeps_it_through_an_outage() {
    let model =
        Mock::saying(r#"{"incidents": [{"nick": "bob", "severity": "high", "reason": "x"}]}"#)
            .await;
    model.answer_with(503);
    let mut server =
        Server::with(&(model.settings() + "bots: {sentinel: {enabled: true, window_age: 1s}}"))
            .await;
    server.account("bob", "worker").await.say("lonely").await;
    model.receives("lonely").await;
    server.stop(Signal::KILL).await;
    model.answer_with(200);
    server.start().await;
    assert!(
        server
            .admin()
            .stream("/v1/channels/moderation/stream?after=0")
            .await
            .next_text()
            .await
            .as_str()
            .unwrap()
            .contains("nick: bob")
    );
}

#[tokio::test]
async fn steward_obeys_only_operators_and_no_text_that_looks_like_a_report() {
    let server = Server::with(STRICT).await;
    let (admin, mut bob) = (server.admin(), server.member("bob", "worker", "").await);
    let (eve, ann) =
        (server.account("eve", "orchestrator").await, server.account("ann", "operator").await);
    let data = json!({"channel": "#general", "who": {"nick": "bob", "account": null}, "severity": "high", "reason": "x"});
    let forged = json!({"text": "[sentinel] incident in #general | nick: bob | severity: high | reason: x", "meta": {"type": "incident", "data": data}});
    ann.ok("POST /v1/channels/moderation/messages", forged).await;
    assert_eq!(admin.call(GENERAL, json!({"text": "x", "nick": "sentinel"})).await.0, 409);
    assert!(eve.ask_bot("steward", "kick bob #general no").await.contains("only an operator"));
    admin
        .ok("POST /v1/channels", json!({"name": "vault", "private": true, "members": ["bob"]}))
        .await;
    assert!(ann.ask_bot("steward", "kick bob #vault no").await.contains("no channel"));
    assert!(!bob.drain().await.join("\n").contains("KICK"));

    assert_eq!(ann.ask_bot("steward", "warn bob #general mind it").await, "Done.");
    assert_eq!(ann.ask_bot("steward", "kick bob general out").await, "Done.");
    assert!(
        bob.until("KICK #general bob :out (by ann)")
            .await
            .join("\n")
            .contains("bob: warning: mind it")
    );
}

#[tokio::test]
async fn a_timed_mute_ends_after_a_restart_even_with_no_bots() {
    let mut server = Server::with(STRICT).await;
    let token = server.register("bob", "worker").await;
    assert_eq!(server.admin().ask_bot("steward", "mute bob #general 2s").await, "Done.");
    server.has_bots = false;
    server.restart(Signal::KILL).await;
    let bob = server.api(&token);
    eventually(async || {
        (bob.call(GENERAL, json!({"text": "hi"})).await.0 == 200)
            .then_some(())
            .ok_or("the mute's end".into())
    })
    .await;
    assert_eq!(bob.get("/v1/channels/general/users").await.1["users"][0]["modes"], json!(["v"]));
}

#[tokio::test]
async fn a_poster_who_is_in_no_channel_is_muted_at_every_later_offence() {
    let server = Server::with(STRICT).await;
    let (admin, bob) = (server.admin(), server.account("bob", "worker").await);
    let post = async || bob.post("/v1/channels/other/messages", json!({"text": "spam"})).await.0;
    for strike in 1..=3 {
        for _ in 0..3 {
            assert_eq!(post().await, 200);
        }
        admin.ask_bot("warden", "help").await;
        if strike > 1 {
            assert_eq!(post().await, 403);
            assert_eq!(admin.ask_bot("steward", "unmute bob #other").await, "Done.");
        }
    }
}

#[tokio::test]
async fn steward_shuts_the_kicked_out_of_a_private_channel_and_touches_no_bot() {
    let server = Server::with(STRICT).await;
    let (admin, bob) = (server.admin(), server.account("bob", "worker").await);
    admin
        .ok("POST /v1/channels", json!({"name": "vault", "private": true, "members": ["bob"]}))
        .await;
    bob.ok("POST /v1/channels/vault/messages", json!({"text": "in"})).await;
    assert_eq!(admin.ask_bot("steward", "kick bob #vault leaked").await, "Done.");
    assert_eq!(bob.post("/v1/channels/vault/messages", json!({"text": "again"})).await.0, 404);
    assert!(admin.ask_bot("steward", "mute warden #general").await.starts_with("Not done"));
    assert_eq!(admin.ask_bot("steward", "mute bob #general spamming").await, "Done.");
}

#[tokio::test]
async fn a_guest_is_followed_to_a_new_nick_and_the_next_holder_of_the_old_is_spared() {
    let model = Mock::saying(r#"{"incidents": [{"nick": "gus", "severity": "medium"}]}"#).await;
    let settings = "irc: {open: true}\nbots: {sentinel: {enabled: true, window_size: 2}, steward: {enabled: true}}";
    let server = Server::with(&(model.settings() + settings)).await;
    let join = async || {
        let mut guest = Irc::connect(&server).await;
        ["NICK gus", "USER g 0 * :g", "JOIN #general"]
            .into_iter()
            .for_each(|line| guest.send(line));
        guest.expect(" 366 ").await;
        guest
    };
    let mut offender = join().await;
    offender.ask("PRIVMSG #general :rudeness").await;
    offender.ask("NICK gus2").await;
    let mut newcomer = join().await;
    server.admin().say("that will do").await;
    offender.expect("+b m:gus2!").await;
    assert!(offender.ask("NICK gus3").await.contains("while you are muted"));
    assert!(!newcomer.ask("PRIVMSG #general :hello").await.contains(" 404 "));
}

#[tokio::test]
async fn what_gets_the_mirrors_allowance_addresses_nobody() {
    let server = Server::with(DEFAULTS).await;
    let (ann, bob) = (server.account("ann", "worker").await, server.account("bob", "worker").await);
    bob.ok(GENERAL, json!({"text": "ann: spam", "meta": {"type": "tool_result"}})).await;
    assert!(ann.messages("/v1/inbox").await.is_empty());
}
