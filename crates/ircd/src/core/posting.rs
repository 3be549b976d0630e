//! Posting a message: the one path for every door.

use std::sync::Arc;

use smallvec::SmallVec;
use wardroom_proto::api::{Post, Target};
use wardroom_proto::irc::{LineBuilder, push_tag, split_text, tag};
use wardroom_proto::{Kind, MAX_META_BYTES, MAX_TEXT_BYTES, Message, Nick, Role};
use wardroom_store::{AccountId, Body, Entry, IrcForm, Parties, PostKey};

use super::caps::Cap;
use super::fanout::{Audience, Notice};
use super::limits::Spender;
use super::state::UserId;
use super::{Authority, ConnId, Core, Refusal};

/// Further lines of one message are run together on IRC. Each line costs a prefix, so thousands
/// of tiny ones would overflow every member's send queue.
const MAX_IRC_LINES: usize = 1000;

/// Who is speaking.
pub(super) struct Speaker {
    pub(super) nick: Nick,
    pub(super) source: String,
    pub(super) role: Role,
    pub(super) account: Option<(AccountId, Nick)>,
    pub(super) authority: Authority,
    pub(super) spender: Spender,
    pub(super) via: Option<String>,
    /// The IRC connection that the message came from.
    pub(super) origin: Option<ConnId>,
}

pub(super) struct Draft {
    pub(super) target: Target,
    pub(super) post: Post,
    pub(super) irc: IrcForm,
    pub(super) key: Option<PostKey>,
}

/// Where a message goes, with the target spelled as the server knows it.
pub(super) struct Route {
    pub(super) target: Target,
    pub(super) parties: Parties,
    pub(super) audience: Audience,
}

impl Core {
    pub(super) fn post(&mut self, speaker: &Speaker, draft: Draft) -> Result<Arc<Entry>, Refusal> {
        check_content(&draft.post)?;
        let route = self.route(speaker, &draft.target)?;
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
            via: speaker.via.clone(),
            meta,
        };

        let verb = if draft.irc.notice { "NOTICE" } else { "PRIVMSG" };
        let start = LineBuilder::new(&speaker.source, verb).param(&route.target);
        let lines = irc_lines(start, &message.text, speaker.origin.is_some());
        let client_tags = client_tags(&message, &draft.irc);
        let account = speaker.account.as_ref().map(|(_, name)| name);
        let notice = Notice { client_tags: &client_tags, ..Notice::logged(msgid, account, &lines) };
        self.fan_out(route.audience, self.unechoed(speaker), &notice);

        let body = Body::Message { message, irc: draft.irc, key: draft.key };
        let entry = Arc::new(Entry { parties: route.parties, body });
        self.ledger.append(entry.clone());
        self.fill_inboxes(&entry);
        Ok(entry)
    }

    /// Checks that the speaker may post to `target`, and spends its allowance.
    pub(super) fn route(&mut self, speaker: &Speaker, target: &Target) -> Result<Route, Refusal> {
        speaker.authority.may_post()?;
        self.throttle.spend(speaker.spender, self.now.uptime)?;
        let account = speaker.account.as_ref().map(|(id, _)| *id);
        let mut parties = Parties { account, ..Parties::default() };
        match target {
            Target::Channel(name) => {
                let id = match speaker.origin.and_then(|conn| self.user_of(conn)) {
                    Some(user) => self.membership(user, name)?.0,
                    None => self.open_channel(speaker.authority, name)?,
                };
                parties.channel = Some(id);
                let target = Target::Channel(self.state.channels[&id].record.name.clone());
                Ok(Route { target, parties, audience: Audience::of_channel(&mut self.state, id) })
            }
            Target::Nick(nick) => {
                let (nick, user, recipient) = self.find_recipient(nick)?;
                parties.recipient = recipient;
                // The sender's own connections see it too.
                let users = user.into_iter().chain(self.state.user_named(&speaker.nick));
                let audience = Audience::of_users(&self.state, users);
                Ok(Route { target: Target::Nick(nick), parties, audience })
            }
        }
    }

    fn find_recipient(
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

    /// The sending connection, if it does not want its own messages back.
    pub(super) fn unechoed(&self, speaker: &Speaker) -> Option<ConnId> {
        speaker.origin.filter(|conn| !self.caps_of(*conn).has(Cap::EchoMessage))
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
        Some(meta) if meta.to_string().len() > MAX_META_BYTES => {
            Err(Refusal::TooLarge { what: "meta", limit: MAX_META_BYTES })
        }
        _ => Ok(()),
    }
}

fn irc_lines(start: LineBuilder, text: &str, from_irc: bool) -> SmallVec<[String; 1]> {
    if from_irc && text.len() <= start.room() && !text.contains('\n') {
        return [start.text(text)].into();
    }
    // Only an IRC client can mean a CTCP request; from elsewhere that byte is just text.
    let text = if from_irc { text.into() } else { text.replace('\x01', "\u{fffd}") };
    let mut lines = text.split(['\r', '\n']).filter(|line| !line.is_empty());
    let first: Vec<_> = lines.by_ref().take(MAX_IRC_LINES).collect();
    let rest = lines.collect::<Vec<_>>().join(" ");
    let pieces = first.into_iter().chain([&*rest]).flat_map(|line| split_text(line, start.room()));
    pieces.map(|piece| start.clone().text(piece)).collect()
}

fn client_tags(message: &Message, irc: &IrcForm) -> String {
    let mut tags = irc.tags.clone();
    if message.kind != Kind::Say {
        push_tag(&mut tags, tag::KIND, message.kind.as_str());
    }
    if let Some(reply_to) = message.reply_to {
        push_tag(&mut tags, tag::REPLY, &reply_to.to_string());
    }
    tags
}
