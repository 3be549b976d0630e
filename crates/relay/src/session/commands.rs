//! Carrying out commands. The server has decided that their senders may give them.

use std::time::{Duration, Instant};

use rustix::process::{Signal, kill_process};
use wardroom_proto::api::{Standing, Target};
use wardroom_proto::command::{Command, Verb};
use wardroom_proto::{ChannelName, Receipt};

use super::Session;
use super::keys::parse_keys;
use crate::mirror::Origin;

/// How long a CLI gets to end by itself.
const TIME_TO_QUIT: Duration = Duration::from_secs(10);

const HELP: &str = "!stop [text], !status, !pause, !resume, !channels, !part [#channel], !quit, !help. \
    Operators also have !approve ID, !deny ID [why], !screen, !keys KEYS and !join #channel";

const HEADLESS: &str = "this is a headless run, with no keyboard; !quit ends it";

impl Session {
    pub(super) fn on_command(&mut self, origin: Origin, command: Command) {
        let argument = &*command.argument;
        let outcome = match command.verb {
            Verb::Approve | Verb::Deny => return self.on_answer(origin, &command),
            Verb::Stop | Verb::Keys if self.console.is_none() => Err(HEADLESS.into()),
            Verb::Stop => {
                let answer = self.interrupt().err().unwrap_or("stopping");
                if !argument.is_empty() {
                    return self.enqueue(origin, Standing::Instruction, argument, None);
                }
                Ok(answer.into())
            }
            Verb::Status => Ok(self.describe()),
            Verb::Pause | Verb::Resume => {
                self.is_paused = command.verb == Verb::Pause;
                Ok(if self.is_paused { "paused: messages wait until !resume" } else { "resumed" }
                    .into())
            }
            Verb::Join => self.join(argument),
            Verb::Part => self.part(argument, &origin.place),
            Verb::Channels => Ok(self.list_channels()),
            Verb::Quit => {
                self.quit();
                Ok("quitting".into())
            }
            Verb::Help => Ok(HELP.into()),
            Verb::Keys => parse_keys(argument).map(|keys| {
                self.press_each(keys);
                "pressing those keys".into()
            }),
            Verb::Screen => match &self.display {
                Some(display) => Ok(format!("the screen:\n{}", display.screen().text())),
                None => Err(HEADLESS.into()),
            },
        };
        self.conclude(&origin, outcome);
    }

    /// Answers a command and settles its receipt.
    pub(super) fn conclude(&self, origin: &Origin, outcome: Result<String, String>) {
        let (Ok(answer) | Err(answer)) = &outcome;
        self.mirror.answer(origin, answer);
        self.uplink.set_receipt(
            origin.message,
            outcome.map_or_else(Receipt::failed, |_| Receipt::DELIVERED),
        );
    }

    fn describe(&self) -> String {
        let paused = if self.is_paused { ", paused" } else { "" };
        match self.letters.waiting.len() {
            0 => format!("{}{paused}", self.activity()),
            count => format!("{}{paused}; messages waiting: {count}", self.activity()),
        }
    }

    fn list_channels(&self) -> String {
        let names: Vec<_> = self.uplink.channels().iter().map(ChannelName::to_string).collect();
        format!("in {}", names.join(", "))
    }

    fn join(&self, name: &str) -> Result<String, String> {
        self.uplink.set_membership(parse_channel(name)?, true);
        Ok(self.list_channels())
    }

    /// With no name, it leaves the channel where it was told to.
    fn part(&self, name: &str, asked_in: &Target) -> Result<String, String> {
        let channel = match asked_in {
            Target::Channel(here) if name.is_empty() => here.clone(),
            _ => parse_channel(name)?,
        };
        if self.uplink.channels() == [channel.clone()] {
            return Err(format!("{channel} is the only channel left; !quit ends the session"));
        }
        self.uplink.set_membership(channel, false);
        Ok(self.list_channels())
    }

    pub(super) fn quit(&mut self) {
        if self.told_to_quit.is_none() {
            self.told_to_quit = Some(Instant::now());
            _ = kill_process(self.pid, Signal::TERM);
        }
    }

    pub(super) fn insist_on_quitting(&self) {
        if self.told_to_quit.is_some_and(|told| told.elapsed() > TIME_TO_QUIT) {
            _ = kill_process(self.pid, self.kill_signal);
        }
    }
}

fn parse_channel(name: &str) -> Result<ChannelName, String> {
    name.parse().or(Err("name one channel, such as #ops".into()))
}
