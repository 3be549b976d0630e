//! What the simulated clients and callers may do.

use serde::de::DeserializeOwned;
use wardroom_proto::api::Target;
use wardroom_proto::approval::ApprovalId;
use wardroom_proto::task::{Outcome, TaskId};

use super::*;
use crate::core::ops::*;

const ACCOUNTS: [(&str, &str); 5] = [
    ("op", "operator"),
    ("lead", "orchestrator"),
    ("w1", "worker"),
    ("w2", "worker"),
    ("eye", "observer"),
];
const NICKS: [&str; 8] = ["op", "lead", "w1", "w2", "eye", "g1", "G1", "g2"];
const CHANNELS: [&str; 4] = ["#general", "#a", "#A", "#b"];
const CAPS: [&str; 4] = [
    "",
    "batch labeled-response echo-message",
    "draft/multiline batch extended-join",
    "draft/chathistory draft/read-marker draft/message-redaction",
];

/// `$NICK`, `$CHAN`, `$MSG` and `$ASK` are filled in at random.
const LINES: &[&str] = &[
    "PRIVMSG $CHAN :hello",
    "PRIVMSG $CHAN :$NICK: do it, @all",
    "PRIVMSG $CHAN :$NICK: !stop",
    "PRIVMSG $CHAN :$NICK: !approve $ASK",
    "PRIVMSG $NICK,@$CHAN :psst",
    "@label=x;+wardroom/key=k PRIVMSG $CHAN :keyed",
    "BATCH +b draft/multiline $CHAN\n@batch=b PRIVMSG $CHAN :one\n@batch=b PRIVMSG $CHAN :two\nBATCH -b",
    "@+typing=active TAGMSG $CHAN",
    "JOIN $CHAN",
    "@label=j JOIN $CHAN,$CHAN key",
    "PART $CHAN",
    "KICK $CHAN $NICK",
    "INVITE $NICK $CHAN",
    "TOPIC $CHAN :news",
    "MODE $CHAN +o-v $NICK $NICK",
    "MODE $CHAN +b m:$NICK",
    "MODE $CHAN +ik key",
    "MODE $CHAN -ikb key m:$NICK",
    "MODE $NICK +i",
    "NICK $NICK",
    "AWAY :lunch",
    "SETNAME :Someone",
    "MONITOR + $NICK",
    "MARKREAD $CHAN timestamp=2027-01-01T00:00:00.000Z",
    "REDACT $CHAN $MSG",
    "@label=h CHATHISTORY LATEST $CHAN * 5",
    "WHO $CHAN\nWHOIS $NICK\nNAMES $CHAN\nLIST\nWHOWAS $NICK",
    "CAP REQ :-message-tags",
    "PING x",
    "QUIT",
];

impl World {
    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.dice.usize(..options.len())]
    }

    fn fill(&mut self, template: &str) -> String {
        let message = self
            .dice
            .choice(self.stored.log.iter().rev().take(20))
            .map(|entry| entry.msgid().to_string());
        let text =
            template.replace("$CHAN", self.pick(&CHANNELS)).replace("$NICK", self.pick(&NICKS));
        text.replace("$MSG", &message.unwrap_or_default())
            .replace("$ASK", &self.approval().to_string())
    }

    fn json<T: DeserializeOwned>(&mut self, templates: &[&str]) -> T {
        let template = self.pick(templates);
        serde_json::from_str(&self.fill(template)).unwrap()
    }

    fn approval(&mut self) -> ApprovalId {
        self.dice.choice(self.core.state.approvals.keys().copied()).unwrap_or(ApprovalId(Seq(0)))
    }

    fn login(&mut self) -> String {
        let (name, _) = self.pick(&ACCOUNTS);
        let response = BASE64_STANDARD.encode(format!("\0{name}\0{}", token(name).expose()));
        format!("AUTHENTICATE PLAIN\nAUTHENTICATE {response}")
    }

    pub(super) fn connect(&mut self) {
        let conn = self.ids.insert(());
        self.open.push(conn);
        self.input(Input::Connected(
            conn,
            Peer { ip: [127, 0, 0, self.ids.len() as u8 % 3].into(), certificate: None },
        ));
        let (caps, login) =
            (self.pick(&CAPS), if self.dice.u8(..4) > 0 { self.login() } else { String::new() });
        let name = self.pick(&NICKS);
        let hello = format!(
            "CAP REQ :sasl message-tags {caps}\nNICK {name}\nUSER u 0 * :u\n{login}\nCAP END\n"
        );
        let hello = hello + &self.fill("JOIN $CHAN\n");
        self.input(Input::Received(conn, hello.into()));
    }

    pub(super) fn lose_connection(&mut self) {
        let Some(conn) = self.dice.choice(self.open.iter().copied()) else { return };
        let loss =
            if self.dice.bool() { Input::HungUp(conn) } else { Input::Broken(conn, "Write error") };
        self.input(loss);
    }

    pub(super) fn send_line(&mut self) {
        let Some(conn) = self.dice.choice(self.open.iter().copied()) else { return };
        let template = self.pick(LINES);
        let line =
            if self.dice.u8(..30) == 0 { self.login() } else { self.fill(template) } + "\r\n";
        let (start, end) = line.as_bytes().split_at(self.dice.usize(..line.len()));
        [start, end].into_iter().for_each(|part| self.input(Input::Received(conn, part.into())));
    }

    /// Refusals are part of the game.
    pub(super) fn call(&mut self) {
        let ((name, role), (other, _)) = (self.pick(&ACCOUNTS), self.pick(&ACCOUNTS));
        let (admin, caller) = (Caller::new(&token("admin")), Caller::new(&token(other)));
        let (channel, passphrase): (ChannelName, _) =
            (self.pick(&CHANNELS).parse().unwrap(), hash_token(&token(name)));
        let (task, approval) = (TaskId(self.dice.u32(1..6)), self.approval());
        match self.dice.u8(..30) {
            0..8 => {
                let ephemeral = self.dice.bool();
                let registration = self.json(&[&format!(r#"{{"nick": "{name}", "type": "{role}", "ephemeral": {ephemeral}, "channels": ["$CHAN"]}}"#)]);
                _ = self.perform(Register { caller: admin, registration, passphrase });
            }
            8 => match self.dice.u8(..3) {
                0 => _ = self.perform(DeleteAgent(admin, nick(name))),
                1 => _ = self.perform(Revoke(admin, nick(name))),
                _ => {
                    _ = self.perform(Rotate {
                        caller: admin,
                        nick: nick(name),
                        passphrase,
                        unless_live: false,
                    })
                }
            },
            9 => {
                let patch = self.json(&[
                    r#"{"type": "observer"}"#,
                    r#"{"type": "worker"}"#,
                    r#"{"channels": ["$CHAN"]}"#,
                ]);
                _ = self.perform(PatchAgent(admin, nick(name), patch));
            }
            10..13 => {
                let patch = self.json(&[
                    r#"{"private": true, "members": ["op"]}"#,
                    r#"{"private": false}"#,
                    r#"{"members": ["$NICK"]}"#,
                    r#"{"remove": ["$NICK"]}"#,
                    r#"{"instructions": "be kind"}"#,
                ]);
                _ = self.perform(SetUpChannel {
                    caller: admin,
                    name: channel,
                    patch,
                    creates: true,
                });
            }
            13 => {
                let archives = self.dice.u8(..3) == 0;
                if let Ok(id) = self.perform(SetArchived(admin, channel, archives))
                    && archives
                    && self.dice.bool()
                {
                    _ = self.perform(DeleteChannel(admin, id));
                }
            }
            14..18 => {
                let post =
                    self.json(&[r#"{"text": "$NICK: !status"}"#, r#"{"text": "a\nb for $NICK"}"#]);
                let target = if self.dice.bool() {
                    Target::Channel(channel)
                } else {
                    Target::Nick(nick(name))
                };
                _ = self.perform(PostMessage { caller, target, post, key: None });
            }
            18..20 => _ = self.perform(Authenticate(caller)),
            20..22 => {
                let activity = self.json(&[
                    r#"{"state": "working"}"#,
                    r#"{"state": "idle"}"#,
                    r#"{"state": "offline"}"#,
                ]);
                _ = self.perform(SetActivity(caller, activity));
            }
            22 => {
                let request = self.json(&[r#"{"channel": "$CHAN", "summary": "run it"}"#]);
                _ = self.perform(AskApproval { caller, request, key: None });
            }
            23 => {
                let answer = self.json(&[r#"{"decision": "allow"}"#]);
                _ = self.perform(AnswerApproval(caller, approval, answer));
            }
            24 => _ = self.perform(WithdrawApproval(caller, approval)),
            25 => {
                let new = self.json(&[
                    r#"{"title": "t", "channel": "$CHAN", "assignee": "w1"}"#,
                    r#"{"title": "t", "depends_on": [1]}"#,
                    r#"{"title": "t"}"#,
                ]);
                _ = self.perform(CreateTasks(caller, vec![new]));
            }
            26 => _ = self.perform(ClaimNext(caller, None)),
            27 => {
                let outcome = self.pick(Outcome::ALL);
                _ = self.perform(EndWork { caller, id: task, outcome, note: "why".into() });
            }
            28 => _ = self.perform(ListApprovals(caller)),
            _ => _ = self.perform(ListAgents(caller)),
        }
    }
}
