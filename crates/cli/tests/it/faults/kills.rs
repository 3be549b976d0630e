//! `kill -9` at random moments. `FAULT_ROUNDS` says how often, and `FAULT_SEED` picks the moments.

use std::collections::BTreeSet;
use std::time::Duration;

use reqwest::Method;
use rustix::process::Signal;
use serde_json::{Value, json};

use super::{UNLIMITED, Wire};
use crate::support::{Api, Server, signal};

const IN_FLIGHT: u64 = 20;

/// Posts numbers in turn, until its server dies.
#[derive(Default)]
struct Sender {
    next: u64,
    acknowledged: BTreeSet<u64>,
}

impl Sender {
    /// With a key, it repeats its last acknowledged post, and then the one that was cut off.
    fn numbers_to_retry(&self) -> std::ops::RangeFrom<u64> {
        self.acknowledged.last().copied().unwrap_or(0)..
    }

    async fn over_http(&mut self, api: Api) -> Option<()> {
        for number in self.numbers_to_retry() {
            let post = api
                .request(Method::POST, "/v1/channels/general/messages")
                .header("Idempotency-Key", number);
            let answer = post.json(&json!({"text": number.to_string()})).send().await.ok()?;
            assert_eq!(answer.status(), 200);
            self.acknowledged.insert(number);
        }
        None
    }

    async fn over_irc_with_keys(&mut self, mut wire: Wire) -> Option<()> {
        for number in self.numbers_to_retry() {
            wire.send(&format!("@+wardroom/key={number} PRIVMSG #general :{number}")).await?;
            wire.until(" STORED ").await?;
            self.acknowledged.insert(number);
        }
        None
    }

    /// An echo acknowledges. It also notes all that it is shown of others' messages.
    async fn over_irc(&mut self, mut wire: Wire, seen: &mut BTreeSet<(String, u64)>) -> Option<()> {
        loop {
            let first = self.next;
            self.next += IN_FLIGHT;
            let lines: Vec<_> =
                (first..self.next).map(|number| format!("PRIVMSG #general :{number}")).collect();
            wire.send(&lines.join("\n")).await?;
            while !self.acknowledged.contains(&(self.next - 1)) {
                let line = wire.until(" PRIVMSG ").await?;
                let (nick, number) =
                    (line[1..].split('!').next()?, line.rsplit(':').next()?.parse().unwrap());
                self.acknowledged.extend((nick == "plain").then_some(number));
                seen.insert((nick.into(), number));
            }
        }
    }
}

async fn whole_history(api: &Api) -> Vec<(String, u64)> {
    let (mut all, mut after) = (Vec::new(), Value::from(0));
    loop {
        let page =
            api.messages(&format!("/v1/channels/general/messages?limit=1000&after={after}")).await;
        let Some(last) = page.last() else { return all };
        after = last["seq"].clone();
        all.extend(page.iter().map(|each| {
            (
                each["nick"].as_str().unwrap().into(),
                each["text"].as_str().unwrap().parse::<u64>().unwrap(),
            )
        }));
    }
}

async fn survives_kills(settings: &str) {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (mut dice, rounds): (_, u64) =
        (fastrand::Rng::with_seed(number("FAULT_SEED", 0)), number("FAULT_ROUNDS", 8));
    let mut server = Server::with(settings).await;
    let mut passphrases = Vec::new();
    for nick in ["plain", "keyed", "web"] {
        passphrases.push(server.register(nick, "worker").await);
    }
    let ([mut plain, mut keyed, mut web], mut seen) = (<[Sender; 3]>::default(), BTreeSet::new());

    // On a starved machine a round may end before anything has been posted.
    let mut round = 0;
    while round < rounds
        || [&plain, &keyed, &web].iter().any(|sender| sender.acknowledged.len() < 2)
    {
        let (one, other) = (
            Wire::logged_in(&server, "plain", &passphrases[0]).await,
            Wire::logged_in(&server, "keyed", &passphrases[1]).await,
        );
        let kill = async {
            tokio::time::sleep(Duration::from_micros(dice.u64(..300_000))).await;
            signal(server.pid(), Signal::KILL);
        };
        tokio::join!(
            kill,
            plain.over_irc(one, &mut seen),
            keyed.over_irc_with_keys(other),
            web.over_http(server.api(&passphrases[2]))
        );
        server.restart(Signal::KILL).await;
        round += 1;
    }

    let history = whole_history(&server.admin()).await;
    for (nick, sender) in [("plain", plain), ("keyed", keyed), ("web", web)] {
        let stored: Vec<_> =
            history.iter().filter(|(from, _)| from == nick).map(|(_, number)| *number).collect();
        assert!(stored.is_sorted_by(|a, b| a < b), "{nick}'s are repeated or out of order");
        assert!(
            sender.acknowledged.is_subset(&stored.into_iter().collect()),
            "some of {nick}'s are lost"
        );
    }
    assert!(seen.is_subset(&history.into_iter().collect()), "something was shown and not stored");
    if server.is_on_sqlite() {
        server.tamper("CREATE TEMP TABLE sound (verdict CHECK (verdict = 'ok')); INSERT INTO sound SELECT * FROM pragma_integrity_check").await;
    }
}

#[tokio::test]
async fn all_that_was_acknowledged_or_shown_is_there_once_and_in_order() {
    survives_kills(UNLIMITED).await;
}

#[tokio::test]
async fn so_it_is_with_a_sync_for_every_commit() {
    survives_kills(&format!("{UNLIMITED}\ndatastore: {{sync_every_commit: true}}")).await;
}
