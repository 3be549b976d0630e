//! What the bots do and ask. They are part of the server, so these take no credential.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use wardroom_proto::api::{Agent, Post, Target};
use wardroom_proto::approval::Approval;
use wardroom_proto::audit::Action;
use wardroom_proto::task::TaskId;
use wardroom_proto::{ChannelName, MsgId, Nick, Period, Role};
use wardroom_store::{AccountId, Change, ChannelId, Deed, Entry, PostKey};

use super::Operation;
use crate::core::posting::{Draft, Speaker};
use crate::core::presence::cloak;
use crate::core::state::UserId;
use crate::core::{Authority, Core, Reader, Refusal};

/// Who wrote an entry. With an account, the nick may have changed hands since.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Person {
    pub nick: Nick,
    pub account: Option<AccountId>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sanction {
    Warn,
    Mute(Duration),
    Unmute,
    Kick,
}

pub enum Move {
    Say(Target, Post),
    Reply(Person, Post),
    /// Says something about a channel to those who may read that channel. If `to` is another
    /// channel with other readers, it is said in the channel itself.
    Report {
        about: ChannelName,
        to: Target,
        post: Post,
    },
    /// If that takes effect, it is explained in the channel and then `report` is made.
    Punish {
        channel: ChannelName,
        who: Person,
        sanction: Sanction,
        why: String,
        report: Option<Box<Move>>,
    },
    /// A sanction that someone has asked for. They are told how it went.
    Obey {
        asker: Person,
        question: MsgId,
        channel: ChannelName,
        nick: Nick,
        sanction: Sanction,
        why: String,
    },
    /// Changes a ready task's assignee, unless that is no longer `from`.
    Offer {
        task: TaskId,
        from: Option<AccountId>,
        to: Option<AccountId>,
    },
    Audit(Deed),
}

/// A bot's moves are stored together with how far it has read, so a restart repeats none.
pub struct Act {
    pub bot: Nick,
    pub moves: Vec<Move>,
    /// A name and a value.
    pub checkpoint: (String, String),
}

impl Operation for Act {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let bot = Speaker::bot(self.bot);
        for each in self.moves {
            // Whom it was for may have gone since.
            _ = core.make_move(&bot, each);
        }
        core.ledger.write(Change::PutValue(self.checkpoint.0, Some(self.checkpoint.1)));
        Ok(())
    }
}

pub struct PostAsBot {
    pub bot: Nick,
    /// Who named the channel, if not an admin's settings.
    pub chooser: Option<Authority>,
    pub channel: ChannelName,
    pub post: Post,
    pub key: Option<PostKey>,
}

impl Operation for PostAsBot {
    type Output = Arc<Entry>;

    fn apply(self, core: &mut Core) -> Result<Arc<Entry>, Refusal> {
        if let Some(chooser) =
            self.chooser.filter(|_| core.state.channel_named(&self.channel).is_some())
        {
            chooser
                .account()
                .map(|id| core.state.accounts.get(&id).ok_or(Refusal::Unauthenticated))
                .transpose()?;
            core.enterable(&core.reader_for(&chooser), &self.channel)?;
        }
        let draft = Draft { key: self.key, ..Draft::new(Target::Channel(self.channel), self.post) };
        core.post(&Speaker::bot(self.bot), draft)
    }
}

/// Puts a bot online with this description, in no channel, or with `None` takes it off.
pub struct SetBotPresence(pub Nick, pub Option<&'static str>);

impl Operation for SetBotPresence {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        match (core.state.user_named(&self.0), self.1) {
            (None, Some(description)) => {
                let id = core.add_user(self.0, cloak(Role::Bot), None, description.into());
                let user = &mut core.state.users[id];
                (user.role, user.is_agent, user.lease) = (Role::Bot, true, Duration::MAX);
                user.profile.invisible = true;
            }
            (Some(id), None) if core.state.users[id].role == Role::Bot => {
                core.end_user(id, "Switched off")
            }
            _ => {}
        }
        Ok(())
    }
}

/// A channel as someone may read it, if they may.
pub struct ReadAs(pub Person, pub ChannelName);

impl Operation for ReadAs {
    type Output = Option<(Reader, ChannelId)>;

    fn apply(self, core: &mut Core) -> Result<Self::Output, Refusal> {
        let found = core.reader_for_person(&self.0).zip(core.state.channel_named(&self.1));
        let readable = found.filter(|(reader, channel)| reader.may_read_channel(&channel.record));
        Ok(readable.map(|(reader, channel)| (reader, channel.record.id)))
    }
}

/// Whether anyone may read each of these channels.
pub struct AreOpen(pub [ChannelName; 2]);

impl Operation for AreOpen {
    type Output = bool;

    fn apply(self, core: &mut Core) -> Result<bool, Refusal> {
        Ok(self.0.iter().all(|name| {
            core.state.channel_named(name).is_some_and(|it| !it.record.is_closed_to_strangers())
        }))
    }
}

pub struct LookUpAccount(pub AccountId);

impl Operation for LookUpAccount {
    type Output = Option<Agent>;

    fn apply(self, core: &mut Core) -> Result<Option<Agent>, Refusal> {
        let reader = Reader { authority: Authority::Server, closed: Vec::new() };
        Ok(core.state.accounts.get(&self.0).map(|account| core.describe(&reader, account)))
    }
}

pub struct Operators;

impl Operation for Operators {
    type Output = Vec<Nick>;

    fn apply(self, core: &mut Core) -> Result<Vec<Nick>, Refusal> {
        let operators =
            core.state.accounts.values().filter(|account| account.role == Role::Operator);
        Ok(operators.map(|account| account.nick.clone()).collect())
    }
}

pub struct AllApprovals;

impl Operation for AllApprovals {
    type Output = Vec<Approval>;

    fn apply(self, core: &mut Core) -> Result<Vec<Approval>, Refusal> {
        Ok(core.state.approvals.values().map(|open| open.approval.clone()).collect())
    }
}

impl Core {
    fn user_who_is(&self, person: &Person) -> Option<UserId> {
        let named = self
            .state
            .user_named(&person.nick)
            .filter(|user| self.state.users[*user].account_id() == person.account);
        named.or_else(|| self.state.users_of(person.account?).first().copied())
    }

    fn reader_for_person(&self, person: &Person) -> Option<Reader> {
        match person.account {
            Some(id) => Some(self.reader_for_account(self.state.accounts.get(&id)?)),
            None => Some(self.reader_for_user(self.user_who_is(person)?)),
        }
    }

    fn person_named(&self, nick: &Nick) -> Result<Person, Refusal> {
        let (nick, _, account) = self.find_recipient(nick)?;
        Ok(Person { nick, account })
    }

    fn nick_of_person(&self, person: &Person) -> Option<Nick> {
        let online = self.user_who_is(person).map(|user| self.state.users[user].nick.clone());
        online.or_else(|| Some(self.state.accounts.get(&person.account?)?.nick.clone()))
    }

    fn make_move(&mut self, bot: &Speaker, each: Move) -> Result<(), Refusal> {
        match each {
            Move::Say(target, post) => self.post(bot, Draft::new(target, post)).map(drop),
            Move::Reply(person, post) => {
                let nick = self.nick_of_person(&person).ok_or(Refusal::NoSuchNick(person.nick))?;
                self.make_move(bot, Move::Say(Target::Nick(nick), post))
            }
            Move::Report { about, to, post } => {
                let channel = self
                    .state
                    .channel_named(&about)
                    .ok_or_else(|| Refusal::NoSuchChannel(about.clone()))?;
                let to = match to {
                    Target::Channel(_) if channel.record.is_closed_to_strangers() => {
                        Target::Channel(about)
                    }
                    Target::Nick(nick) => {
                        let reader = self.reader_for_person(&self.person_named(&nick)?);
                        self.enterable(&reader.ok_or(Refusal::Unauthenticated)?, &about)?;
                        Target::Nick(nick)
                    }
                    to => to,
                };
                self.make_move(bot, Move::Say(to, post))
            }
            Move::Punish { channel, who, sanction, why, report } => {
                let account = who
                    .account
                    .map(|id| self.state.accounts.get(&id).ok_or(Refusal::NoSuch("account")));
                // A guest's nick may be an account's by now.
                let account =
                    account.transpose()?.map(Box::as_ref).or(self.state.account_named(&who.nick));
                account
                    .map_or(Authority::Guest, Authority::of_account)
                    .may_be_punished_unasked()?;
                self.punish(bot, &channel, &who, sanction, &why)?;
                report.map_or(Ok(()), |report| self.make_move(bot, *report))
            }
            Move::Obey { asker, question, channel, nick, sanction, why } => {
                let outcome = self
                    .reader_for_person(&asker)
                    .ok_or(Refusal::Unauthenticated)
                    .and_then(|reader| {
                        reader.authority.may_direct_steward()?;
                        let (id, who) = (
                            self.enterable(&reader, &channel)?.record.id,
                            self.person_named(&nick)?,
                        );
                        if nick.is_reserved() && who.account.is_none() {
                            return Err(Refusal::Forbidden(
                                "a bot is switched off with `wardroom bot disable`",
                            ));
                        }
                        self.punish(
                            bot,
                            &channel,
                            &who,
                            sanction,
                            &format!("{why} (by {})", asker.nick),
                        )?;
                        if sanction == Sanction::Kick {
                            self.set_admitted(id, bot.actor(), who.account, false);
                        }
                        Ok(())
                    });
                let text = outcome
                    .map_or_else(|refusal| format!("Not done: {refusal}."), |()| "Done.".into());
                self.make_move(
                    bot,
                    Move::Reply(asker, Post { text, reply_to: Some(question), ..Post::default() }),
                )
            }
            Move::Offer { task, from, to } => {
                self.offer_task(bot, task, from, to);
                Ok(())
            }
            Move::Audit(deed) => {
                self.ledger.write(Change::Audit(deed));
                Ok(())
            }
        }
    }

    fn punish(
        &mut self,
        bot: &Speaker,
        name: &ChannelName,
        who: &Person,
        sanction: Sanction,
        why: &str,
    ) -> Result<(), Refusal> {
        let channel =
            self.state.channel_named(name).ok_or_else(|| Refusal::NoSuchChannel(name.clone()))?;
        let (id, nick) =
            (channel.record.id, self.nick_of_person(who).unwrap_or_else(|| who.nick.clone()));
        let text = match sanction {
            Sanction::Warn => {
                self.audit(bot.actor(), Action::Warn, &nick, name);
                format!("{nick}: warning: {why}")
            }
            Sanction::Mute(time) => {
                self.mute(bot, id, who, time)?;
                format!("{nick}: muted for {}: {why}", Period(time))
            }
            Sanction::Unmute => return self.unmute(bot, id, who),
            Sanction::Kick => return self.kick(bot, id, &nick, why),
        };
        self.make_move(
            bot,
            Move::Say(Target::Channel(name.clone()), Post { text, ..Post::default() }),
        )
    }
}
