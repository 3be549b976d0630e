//! PRIVMSG, NOTICE and TAGMSG.

use wardroom_proto::EventKind;
use wardroom_proto::api::{Post, Target};
use wardroom_proto::irc::{Line, LineBuilder, push_tag, tag};
use wardroom_store::{Credential, IrcForm};

use super::channel::parse_channel;
use super::{Client, Outcome};
use crate::core::caps::Cap;
use crate::core::fanout::Notice;
use crate::core::limits::Spender;
use crate::core::numeric::{Failure, Numeric};
use crate::core::posting::{Draft, Speaker};
use crate::core::{Core, Refusal};

pub(super) const MAX_TARGETS: usize = 4;

pub(super) fn privmsg(core: &mut Core, client: Client, line: &Line) -> Outcome {
    say(core, client, line, false)
}

/// A refused NOTICE is answered too, since nothing may vanish without a word.
pub(super) fn notice(core: &mut Core, client: Client, line: &Line) -> Outcome {
    say(core, client, line, true)
}

fn say(core: &mut Core, client: Client, line: &Line, notice: bool) -> Outcome {
    check_targets(line)?;
    let text = line.param(1).filter(|text| !text.is_empty());
    let text = text.ok_or_else(|| Failure::new(Numeric::NoTextToSend, "No text to send"))?;
    let speaker = speaker(core, client);
    core.for_each_target(client.conn, line, |core, name| {
        let draft = read_draft(line, parse_target(name)?, text, notice)?;
        core.post(&speaker, draft).map_err(|refusal| Failure::of_post(name, refusal))?;
        Ok(())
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
    core.for_each_target(client.conn, line, |core, name| {
        let route = core.route(&speaker, &parse_target(name)?);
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
        core.fan_out(route.audience.having(Cap::MessageTags), core.unechoed(&speaker), &notice);
        Ok(())
    });
    Ok(())
}

fn check_targets(line: &Line) -> Outcome {
    let targets = line.param(0).filter(|targets| !targets.is_empty());
    let targets =
        targets.ok_or_else(|| Failure::new(Numeric::NoRecipient, "No recipient given"))?;
    if targets.split(',').count() > MAX_TARGETS {
        let why = format!("Not sent: the limit is {MAX_TARGETS} targets");
        return Err(Failure::about(Numeric::TooManyTargets, targets, why));
    }
    Ok(())
}

fn parse_target(text: &str) -> Result<Target, Failure> {
    if text.starts_with('#') {
        return parse_channel(text).map(Target::Channel);
    }
    let nick =
        text.parse().map_err(|_| Failure::about(Numeric::NoSuchNick, text, "No such nick"))?;
    Ok(Target::Nick(nick))
}

fn speaker(core: &Core, client: Client) -> Speaker {
    let user = &core.state.users[client.user];
    let credential = user.account_id().map(Credential::Account);
    Speaker {
        nick: user.nick.clone(),
        source: user.source(),
        role: user.role,
        account: user.account.clone(),
        authority: core.authority_of(client.user),
        spender: credential.map_or(Spender::Guest(client.user), Spender::Credential),
        via: None,
        origin: Some(client.conn),
    }
}

fn is_client_tag(key: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-./".contains(&byte);
    key.strip_prefix('+').is_some_and(|name| !name.is_empty() && name.bytes().all(allowed))
}

/// wardroom's own tags become the message's fields; other client tags travel with it.
fn read_draft(line: &Line, target: Target, text: &str, notice: bool) -> Result<Draft, Refusal> {
    let mut post = Post { text: text.into(), ..Post::default() };
    let mut irc = IrcForm { notice, tags: String::new() };
    for (key, value) in line.tags().filter(|(key, _)| is_client_tag(key)) {
        let invalid = |error: &dyn std::error::Error| Refusal::Invalid(format!("{key}: {error}"));
        match key {
            tag::KIND => post.kind = value.parse().map_err(|error| invalid(&error))?,
            tag::META => {
                post.meta = serde_json::from_str(&value).map_err(|error| invalid(&error))?
            }
            tag::REPLY if let Ok(id) = value.parse() => post.reply_to = Some(id),
            _ => push_tag(&mut irc.tags, key, &value),
        }
    }
    Ok(Draft { target, post, irc, key: None })
}
