//! steward: acts on sentinel's reports and on operators' commands.

use wardroom_engine::ops::bots::{Move, Sanction};
use wardroom_model::Entry;
use wardroom_proto::api::Target;
use wardroom_proto::{ChannelName, Period};

use crate::bot::{Bot, BotReply, BotResult, Question, Turn, status_post};
use crate::sentinel::{Incident, Severity};
use crate::settings::{Channels, moderation_channel, seconds, settings};

settings! {
    Steward {
        enabled: bool = false,
        /// steward acts on reports about these channels.
        channel: Channels = Channels::default(),
        /// steward says here what it has done.
        mod_channel: ChannelName = moderation_channel(),
        mute_duration: Period = seconds(600),
    }
}

impl Steward {
    fn command(&self, question: &Question<'_>) -> Option<Move> {
        let [nick, channel, rest @ ..] = &question.words[..] else { return None };
        let (sanction, why) = match (&*question.verb, rest) {
            ("warn", why) => (Sanction::Warn, why),
            ("kick", why) => (Sanction::Kick, why),
            ("unmute", []) => (Sanction::Unmute, rest),
            ("mute", [time, why @ ..]) if time.starts_with(|c: char| c.is_ascii_digit()) => {
                (Sanction::Mute(time.parse::<Period>().ok()?.0), why)
            }
            ("mute", why) => (Sanction::Mute(self.mute_duration.0), why),
            _ => return None,
        };
        let why = if why.is_empty() { "no reason given".into() } else { why.join(" ") };
        Some(Move::Obey {
            asker: question.asker.clone(),
            question: question.message.msgid,
            channel: channel.parse().ok()?,
            nick: nick.parse().ok()?,
            sanction,
            why,
        })
    }
}

impl Bot for Steward {
    const NAME: &str = "steward";
    const DESCRIPTION: &str =
        "Acts on sentinel's reports: low warns, medium also mutes, high mutes and kicks";
    const USAGE: &str = "Operators: warn NICK #CHANNEL WHY, mute NICK #CHANNEL [10m], unmute NICK #CHANNEL, kick NICK #CHANNEL WHY";
    type Memory = ();

    async fn observe(&self, (): &mut (), entry: &Entry, turn: &mut Turn) -> BotResult {
        let incident = entry.message().and_then(Incident::reported_in);
        let Some(Incident { channel, who, severity, reason, .. }) =
            incident.filter(|found| !found.has_left && self.channel.includes(&found.channel))
        else {
            return Ok(());
        };
        // Over HTTP one need not be in a channel to post there, so a kick alone stops nothing.
        let mute = Sanction::Mute(self.mute_duration.0);
        let (sanctions, done) = match severity {
            Severity::Low => (&[Sanction::Warn][..], "warned"),
            Severity::Medium => (&[Sanction::Warn, mute][..], "muted"),
            Severity::High => (&[mute, Sanction::Kick][..], "kicked"),
        };
        let post = status_post(format!("[steward] {done} {} in {channel}: {reason}", who.nick));
        let report = Move::Report {
            about: channel.clone(),
            to: Target::Channel(self.mod_channel.clone()),
            post,
        };
        // The agent is given a fixed reason, so that the model's words cannot steer it.
        let why = "sentinel found that you broke this channel's policy".to_owned();
        let mut report = Some(report.into());
        let punish = |&sanction| Move::Punish {
            channel: channel.clone(),
            who: who.clone(),
            sanction,
            why: why.clone(),
            report: report.take(),
        };
        turn.moves.extend(sanctions.iter().map(punish));
        Ok(())
    }

    async fn answer(
        &self,
        (): &mut (),
        question: &Question<'_>,
        turn: &mut Turn,
    ) -> BotResult<BotReply> {
        let Some(command) = self.command(question) else { return Ok(BotReply::Help) };
        turn.moves.push(command);
        Ok(BotReply::SentByMove)
    }
}
