//! PRIVMSG, NOTICE and TAGMSG.

use std::sync::Arc;

use wardroom_proto::api::{Post, Target};
use wardroom_proto::irc::{Line, LineBuilder, push_tag, tag};
use wardroom_proto::{EventKind, MsgId, Nick};
use wardroom_store::{Credential, Entry, IrcForm, PostKey};

use super::channel::parse_channel;
use super::{Client, Outcome, multiline};
use crate::core::caps::Cap;
use crate::core::fanout::Notice;
use crate::core::limits::Spender;
use crate::core::numeric::{Failure, Numeric};
use crate::core::ops::Operation;
use crate::core::posting::{Draft, Speaker};
use crate::core::rendering::{BOT_TAG, fits_one_line};
use crate::core::{ConnId, Core, Job, Refusal};

pub(super) const MAX_TARGETS: usize = 4;

pub(super) fn privmsg(core: &mut Core, client: Client, line: &Line) -> Outcome {
    say(core, client, line, false)
}

pub(super) fn notice(core: &mut Core, client: Client, line: &Line) -> Outcome {
    say(core, client, line, true)
}

fn say(core: &mut Core, client: Client, line: &Line, notice: bool) -> Outcome {
    if line.tag("batch").is_some() {
        return multiline::add_line(core, client, line, notice);
    }
    check_targets(line)?;
    let text = line.param(1).filter(|text| !text.is_empty());
    let text = text.ok_or_else(|| Failure::new(Numeric::NoTextToSend, "No text to send"))?;
    core.for_each_target(client.conn, line, |core, name| {
        let status = name
            .chars()
            .next()
            .filter(|prefix| "@+".contains(*prefix) && name[1..].starts_with('#'));
        let mut message = Unsent::read(
            line,
            parse_target(&name[usize::from(status.is_some())..])?,
            text,
            notice,
        )?;
        message.draft.irc.status = status;
        // An open server's guests expect ordinary IRC, where one line never arrives as two.
        if core.settings.open
            && message.idempotency_key.is_none()
            && !fits_one_line(&core.state.users[client.user], line.verb, name, text)
        {
            let why = "Not sent: with your name in front, the line would be too long to relay";
            return Err(Failure::new(Numeric::InputTooLong, why));
        }
        message.send(core, client)
    });
    Ok(())
}

pub(super) fn tagmsg(core: &mut Core, client: Client, line: &Line) -> Outcome {
    check_targets(line)?;
    let mut tags = String::new();
    for (key, value) in line.tags().filter(|(key, _)| is_client_tag(key)) {
        push_tag(&mut tags, key, &value);
    }
    let speaker = speaker(core, client);
    if speaker.is_bot {
        push_tag(&mut tags, BOT_TAG, "");
    }
    core.for_each_target(client.conn, line, |core, name| {
        let route = core.route(&speaker, &parse_target(name)?, &IrcForm::default(), "");
        let route = route.map_err(|refusal| Failure::of_post(name, refusal))?;
        let lines = [LineBuilder::new(&speaker.source, "TAGMSG").param(&route.target).end()];
        let to = match route.target {
            Target::Nick(nick) => Some(nick),
            Target::Channel(_) => None,
        };
        let event = EventKind::Tags { to, tags: tags.clone() };
        let msgid = core.log_event(route.parties, speaker.nick.clone(), event);
        let account = speaker.account.as_ref().map(|(_, name)| name);
        let notice = Notice { client_tags: &tags, ..Notice::logged(msgid, account, &lines) };
        core.show_said(&speaker, route.audience.having(Cap::MessageTags), route.to_self, &notice);
        Ok(())
    });
    Ok(())
}

fn check_targets(line: &Line) -> Outcome {
    let targets = line.param(0).filter(|targets| !targets.is_empty());
    let targets =
        targets.ok_or_else(|| Failure::new(Numeric::NoRecipient, "No recipient given"))?;
    let limit = if line.tag(tag::KEY).is_some() { 1 } else { MAX_TARGETS };
    if targets.split(',').count() > limit {
        let why = format!("Not sent: the limit is {limit} targets");
        return Err(Failure::about(Numeric::TooManyTargets, targets, why));
    }
    Ok(())
}

pub(super) fn parse_target(text: &str) -> Result<Target, Failure> {
    if text.starts_with('#') {
        parse_channel(text).map(Target::Channel)
    } else {
        parse_nick(text).map(Target::Nick)
    }
}

/// Someone else's nick.
pub(super) fn parse_nick(text: &str) -> Result<Nick, Failure> {
    text.parse().map_err(|_| Failure::about(Numeric::NoSuchNick, text, "No such nick"))
}

pub(super) fn speaker(core: &Core, client: Client) -> Speaker {
    let user = &core.state.users[client.user];
    let credential = user.account_id().map(Credential::Account);
    Speaker {
        nick: user.nick.clone(),
        source: user.source(),
        role: user.role,
        is_bot: user.is_bot(),
        account: user.account.clone(),
        authority: core.authority_of(client.user),
        spender: Some(credential.map_or(Spender::Guest(client.user), Spender::Credential)),
        via: None,
        origin: Some(client.conn),
        as_member: Some(client.user),
    }
}

fn is_client_tag(key: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-./".contains(&byte);
    key.strip_prefix('+').is_some_and(|name| !name.is_empty() && name.bytes().all(allowed))
}

/// A message as a client has written it.
pub(super) struct Unsent {
    pub(super) draft: Draft,
    idempotency_key: Option<String>,
}

impl Unsent {
    /// wardroom's own tags become the message's fields; other client tags travel with it.
    pub(super) fn read(
        line: &Line,
        target: Target,
        text: &str,
        notice: bool,
    ) -> Result<Self, Refusal> {
        let mut draft = Draft::new(target, Post { text: text.into(), ..Post::default() });
        let (Draft { post, irc, .. }, mut idempotency_key) = (&mut draft, None);
        (irc.notice, irc.ctcp) = (notice, text.starts_with('\x01'));
        for (key, value) in line.tags().filter(|(key, _)| is_client_tag(key)) {
            let invalid =
                |error: &dyn std::error::Error| Refusal::Invalid(format!("{key}: {error}"));
            match key {
                tag::KEY => idempotency_key = Some(value.into_owned()),
                tag::KIND => post.kind = value.parse().map_err(|error| invalid(&error))?,
                tag::META => post.meta = serde_json::from_str(&value).map_err(|e| invalid(&e))?,
                tag::REPLY if let Ok(id) = value.parse() => post.reply_to = Some(id),
                _ => push_tag(&mut irc.tags, key, &value),
            }
        }
        Ok(Self { draft, idempotency_key })
    }

    pub(super) fn send(self, core: &mut Core, client: Client) -> Outcome {
        let Some(key) = self.idempotency_key else {
            let (target, is_notice) = (self.draft.target.clone(), self.draft.irc.notice);
            let posted = core.post(&speaker(core, client), self.draft);

            return match (posted, &target) {
                // By convention a NOTICE to nobody gets no answer.
                (Err(Refusal::NoSuchNick(_) | Refusal::NoSuchChannel(_)), _) if is_notice => Ok(()),
                (Err(refusal), _) => Err(Failure::of_post(target.as_ref(), refusal)),
                (Ok(_), Target::Nick(nick)) if !is_notice => {
                    let away = core
                        .state
                        .user_named(nick)
                        .and_then(|user| core.state.users[user].profile.away.clone());
                    away.iter().for_each(|why| {
                        core.reply(client.conn, Numeric::Away, &[nick.as_str()], why)
                    });
                    Ok(())
                }
                _ => Ok(()),
            };
        };
        // Whether a key has been used is in the store, so this goes the way of an HTTP post.
        let account = core.authority_of(client.user).own_session()?;
        let key = PostKey::new(Credential::Account(account), &key).map_err(Refusal::from)?;
        let draft = Draft { key: Some(key.clone()), ..self.draft };
        core.start_job(client.conn, Job::PostOnce(key, Box::new(KeyedPost { client, draft })));
        Ok(())
    }
}

/// A post from IRC whose key has turned out to be new.
pub(crate) struct KeyedPost {
    client: Client,
    draft: Draft,
}

impl Operation for KeyedPost {
    type Output = Arc<Entry>;

    fn apply(self, core: &mut Core) -> Result<Arc<Entry>, Refusal> {
        core.user_of(self.client.conn).ok_or(Refusal::Unauthenticated)?;
        core.post(&Speaker { as_member: None, ..speaker(core, self.client) }, self.draft)
    }
}

impl Core {
    pub(in crate::core) fn finish_keyed_post(
        &mut self,
        conn: ConnId,
        result: Result<MsgId, Refusal>,
    ) {
        match result {
            Ok(msgid) => {
                let line = LineBuilder::new(&self.settings.server_name, "NOTE").param("PRIVMSG");
                self.send(conn, line.param("STORED").param(msgid.to_string()).text("Stored"));
            }
            Err(refusal) => self.refuse_by_code(conn, "PRIVMSG", &refusal),
        }
    }
}
