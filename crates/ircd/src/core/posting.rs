//! Posting a message: the one path for every door.

use std::sync::Arc;

use serde_json::Value;
use wardroom_proto::api::{Post, Target};
use wardroom_proto::engagement::RateLimit;
use wardroom_proto::envelope::Envelope;
use wardroom_proto::{MAX_META_BYTES, MAX_TEXT_BYTES, Message, Nick, Role};
use wardroom_store::{Account, AccountId, Body, ChannelId, Entry, IrcForm, Parties, PostKey};

use super::audit::Actor;
use super::caps::Cap;
use super::fanout::{Audience, Notice};
use super::limits::{Rate, Spender};
use super::masks::Subject;
use super::presence::cloak;
use super::rendering::Rendered;
use super::state::{Rank, UserId};
use super::{Authority, ConnId, Core, Refusal, policy};

/// Well below what JSON parsers take, since readers get it inside other objects.
const MAX_META_DEPTH: usize = 32;

/// Who is speaking.
pub(super) struct Speaker {
    pub(super) nick: Nick,
    pub(super) source: String,
    pub(super) role: Role,
    pub(super) is_bot: bool,
    pub(super) account: Option<(AccountId, Nick)>,
    pub(super) authority: Authority,
    pub(super) spender: Option<Spender>,
    /// The key that posts for it.
    pub(super) via: Option<Authority>,
    /// The IRC connection that the message came from.
    pub(super) origin: Option<ConnId>,
    /// Who must be in the channel, as `+n` asks of a plain IRC message.
    pub(super) as_member: Option<UserId>,
}

impl Speaker {
    pub(super) fn actor(&self) -> Actor {
        match &self.account {
            Some((_, name)) => Actor::account(name),
            None if self.authority == Authority::Server => Actor::account(&self.nick),
            None => Actor::guest(&self.nick),
        }
    }

    pub(super) fn guest(nick: Nick) -> Self {
        Self::unconnected(nick, Role::Guest, Authority::Guest)
    }

    pub(super) fn server() -> Self {
        Self::bot(Nick::SERVER)
    }

    pub(super) fn bot(nick: Nick) -> Self {
        Self::unconnected(nick, Role::Bot, Authority::Server)
    }

    pub(super) fn of_account(account: &Account) -> Self {
        let plain =
            Self::unconnected(account.nick.clone(), account.role, Authority::of_account(account));
        Self {
            is_bot: account.is_agent(),
            account: Some((account.id, account.nick.clone())),
            ..plain
        }
    }

    fn unconnected(nick: Nick, role: Role, authority: Authority) -> Self {
        let (source, is_bot) = (format!("{nick}!{}", cloak(role)), role.is_agent());
        let (account, spender, via, origin, as_member) = Default::default();
        Self { nick, source, role, is_bot, account, authority, spender, via, origin, as_member }
    }
}

pub(super) struct Draft {
    pub(super) target: Target,
    pub(super) post: Post,
    pub(super) irc: IrcForm,
    pub(super) key: Option<PostKey>,
}

impl Draft {
    pub(super) fn new(target: Target, post: Post) -> Self {
        Self { target, post, irc: IrcForm::default(), key: None }
    }
}

/// Where a message goes, with the target spelled as the server knows it.
pub(super) struct Route {
    pub(super) target: Target,
    pub(super) parties: Parties,
    pub(super) audience: Audience,
    /// Whether the sender is its recipient too.
    pub(super) to_self: bool,
}

impl Core {
    pub(super) fn post(
        &mut self,
        speaker: &Speaker,
        mut draft: Draft,
    ) -> Result<Arc<Entry>, Refusal> {
        check_content(&draft.post)?;
        check_sender(speaker, &draft.post.text)?;
        let route = self.route(speaker, &draft.target, &draft.irc, &draft.post.text)?;
        draft.irc.bot = (speaker.is_bot != speaker.role.is_agent()).then_some(speaker.is_bot);
        let msgid = self.ledger.stamp(self.now.wall);
        let Post { text, kind, reply_to, meta, .. } = draft.post;
        let (channel, to) = match &route.target {
            Target::Channel(name) => (Some(name.clone()), None),
            Target::Nick(nick) => (None, Some(nick.clone())),
        };
        let message = Message {
            seq: msgid.seq(),
            msgid,
            at: msgid.at(),
            channel,
            to,
            nick: speaker.nick.clone(),
            role: speaker.role,
            kind,
            text,
            reply_to,
            via: speaker.via.as_ref().and_then(Authority::key).map(|key| key.name.clone()),
            meta,
        };

        let account = speaker.account.as_ref().map(|(_, name)| name);
        let rendered = Rendered::new(&message, &draft.irc, &speaker.source);
        self.show_said(speaker, route.audience, route.to_self, &rendered.notice(msgid, account));

        let body = Body::Message { message, irc: draft.irc, key: draft.key };
        let entry = Arc::new(Entry { parties: route.parties, body });
        self.ledger.append(entry.clone());
        self.posts += 1;
        if let Some(user) = speaker.as_member.or_else(|| self.state.user_named(&speaker.nick)) {
            self.state.users[user].last_spoke = self.now.wall;
        }
        self.fill_inboxes(&entry);
        Ok(entry)
    }

    /// Checks that the speaker may post to `target`, and spends its allowance.
    pub(super) fn route(
        &mut self,
        speaker: &Speaker,
        target: &Target,
        irc: &IrcForm,
        text: &str,
    ) -> Result<Route, Refusal> {
        speaker.authority.may_post(target.channel())?;
        self.spend_allowance(speaker)?;
        let account = speaker.account.as_ref().map(|(id, _)| *id);
        let mut parties = Parties { account, ..Parties::default() };
        match target {
            Target::Channel(name) => {
                let id = match speaker.as_member {
                    Some(user) => self.visible_channel(user, name)?.record.id,
                    None => self.open_channel(&speaker.authority, name)?,
                };
                self.check_voice(speaker, id, irc.ctcp && !text.starts_with("\x01ACTION"))?;
                parties.channel = Some(id);
                let channel = &self.state.channels[&id];
                let target = Target::Channel(channel.record.name.clone());
                let audience = match irc.status {
                    Some(least) => {
                        let ranked = channel
                            .members
                            .iter()
                            .filter(|(_, rank)| rank.op || (least == '+' && rank.voice));
                        Audience::of_users(
                            &self.state,
                            ranked.map(|(user, _)| *user).chain(speaker.as_member),
                        )
                    }
                    None => Audience::of_channel(&mut self.state, id),
                };
                Ok(Route { target, parties, audience, to_self: false })
            }
            Target::Nick(nick) => {
                let (nick, user, recipient) = self.find_recipient(nick)?;
                parties.recipient = recipient;
                // The sender's own connections see it too.
                let (own, to_self) = (self.state.user_named(&speaker.nick), nick == speaker.nick);
                let users = user.into_iter().chain(own);
                let audience = Audience::of_users(&self.state, users);
                Ok(Route { target: Target::Nick(nick), parties, audience, to_self })
            }
        }
    }

    fn spend_allowance(&mut self, speaker: &Speaker) -> Result<(), Refusal> {
        let (limit, now) = (self.settings.messages_per_second, self.now.uptime);
        if speaker
            .spender
            .is_some_and(|spender| !self.throttle.spend(spender, Rate::of_posts(limit), now))
        {
            return Err(Refusal::RateLimited(limit.into()));
        }
        if let Some(account) =
            speaker.authority.account().and_then(|id| self.state.accounts.get(&id))
            && let RateLimit { messages_per_second: Some(limit), burst } =
                account.details.terms.rate_limit
            && !self.own_throttle.spend(account.id, Rate::of_account(limit, burst), now)
        {
            return Err(Refusal::RateLimited(limit));
        }
        Ok(())
    }

    /// Over HTTP one need not join to post, and has the rank that joining would give.
    fn check_voice(&self, speaker: &Speaker, id: ChannelId, is_ctcp: bool) -> Result<(), Refusal> {
        let (channel, who) = (&self.state.channels[&id], &speaker.authority);
        let subject = Subject {
            source: &speaker.source,
            account: speaker.account.as_ref().map(|(_, name)| name),
        };
        let (record, name) = (&channel.record, &channel.record.name);
        let user = speaker.as_member.or_else(|| self.state.user_named(&speaker.nick));
        // A free name goes where its key may go.
        let entrant = speaker.via.as_ref().filter(|_| speaker.account.is_none()).unwrap_or(who);
        let rank = match user.and_then(|user| channel.members.get(&user)) {
            Some(rank) => *rank,
            None if *who == Authority::Server => Rank { op: true, voice: false },
            None if !entrant.may_know_of(record, false) => {
                return Err(Refusal::NoSuchChannel(name.clone()));
            }
            None if speaker.as_member.is_some() && record.modes.members_only => {
                return Err(Refusal::NotInChannel(name.clone()));
            }
            None if entrant.may_enter(record, subject, false) => {
                policy::rank_on_join(who, false, record, subject)
            }
            None => return Err(Refusal::NotInChannel(name.clone())),
        };
        if record.settings.archived {
            return Err(Refusal::Archived(name.clone()));
        }
        who.may_speak_in(&record.modes, subject, rank, is_ctcp)
    }

    pub(super) fn find_recipient(
        &self,
        nick: &Nick,
    ) -> Result<(Nick, Option<UserId>, Option<AccountId>), Refusal> {
        if let Some(id) = self.state.user_named(nick) {
            let user = &self.state.users[id];
            return Ok((user.nick.clone(), Some(id), user.account_id()));
        }
        let account = self.state.account_named(nick);
        let account = account.ok_or_else(|| Refusal::NoSuchNick(nick.clone()))?;
        Ok((account.nick.clone(), None, Some(account.id)))
    }

    /// Its sender gets an echo if it asked for one, and a delivery if it is the recipient.
    pub(super) fn show_said(
        &mut self,
        speaker: &Speaker,
        audience: Audience,
        to_self: bool,
        notice: &Notice,
    ) {
        let unechoed = speaker.origin.filter(|conn| !self.caps_of(*conn).has(Cap::EchoMessage));
        let delivered =
            speaker.origin.filter(|conn| to_self && audience.conns().any(|id| id == *conn));
        self.fan_out(audience, unechoed, notice);
        if let Some(conn) = delivered {
            // A label goes on the echo, if there is one.
            let held = self.capture.take_if(|_| unechoed.is_none());
            self.send_encoded(conn, &notice.encode(self.caps_of(conn)));
            self.capture = held.or(self.capture.take());
        }
    }
}

fn check_content(post: &Post) -> Result<(), Refusal> {
    let invalid = |why: &str| Err(Refusal::Invalid(why.into()));
    if post.text.bytes().all(|byte| matches!(byte, b'\r' | b'\n')) {
        return invalid("`text` is empty");
    }
    if post.text.len() > MAX_TEXT_BYTES {
        return Err(Refusal::TooLarge { what: "text", limit: MAX_TEXT_BYTES });
    }
    if post.text.contains('\0') {
        return invalid("`text` holds a NUL character; remove it");
    }
    match &post.meta {
        Some(meta) if !meta.is_object() => invalid("`meta` must be a JSON object"),
        Some(meta) if depth(meta) > MAX_META_DEPTH => {
            Err(Refusal::Invalid(format!("`meta` is nested more than {MAX_META_DEPTH} deep")))
        }
        Some(meta) if meta.to_string().len() > MAX_META_BYTES => {
            Err(Refusal::TooLarge { what: "meta", limit: MAX_META_BYTES })
        }
        _ => Ok(()),
    }
}

/// Programs believe an envelope's `from`.
fn check_sender(speaker: &Speaker, text: &str) -> Result<(), Refusal> {
    let is_own = |from: Nick| {
        from == speaker.nick || speaker.account.as_ref().is_some_and(|(_, name)| from == *name)
    };
    if text.contains('{')
        && !Envelope::all_in(text).all(|envelope| envelope.from.parse().is_ok_and(is_own))
    {
        return Err(Refusal::Forbidden(
            "an envelope's `from` must be your own nick; to quote one, put words before it on its line",
        ));
    }
    Ok(())
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
