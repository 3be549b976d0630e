//! Posting a message: the one path for every door.

use std::sync::Arc;

use wardroom_proto::api::{Post, Target};
use wardroom_proto::{MAX_META_BYTES, MAX_TEXT_BYTES, Message, Nick, Role};
use wardroom_store::{AccountId, Body, Entry, IrcForm, Parties, PostKey};

use super::caps::Cap;
use super::fanout::Audience;
use super::limits::Spender;
use super::presence::cloak;
use super::rendering::Rendered;
use super::state::UserId;
use super::{Authority, ConnId, Core, Refusal};

/// Who is speaking.
pub(super) struct Speaker {
    pub(super) nick: Nick,
    pub(super) source: String,
    pub(super) role: Role,
    pub(super) account: Option<(AccountId, Nick)>,
    pub(super) authority: Authority,
    pub(super) spender: Option<Spender>,
    pub(super) via: Option<String>,
    /// The IRC connection that the message came from.
    pub(super) origin: Option<ConnId>,
    /// Who must be in the channel, as `+n` asks of a plain IRC message.
    pub(super) as_member: Option<UserId>,
}

impl Speaker {
    pub(super) fn server() -> Self {
        Self {
            nick: Nick::SERVER,
            source: format!("{}!{}", Nick::SERVER, cloak(Role::Bot)),
            role: Role::Bot,
            account: None,
            authority: Authority::Server,
            spender: None,
            via: None,
            origin: None,
            as_member: None,
        }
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

        let account = speaker.account.as_ref().map(|(_, name)| name);
        let rendered =
            Rendered::new(&message, &draft.irc, &speaker.source, speaker.origin.is_some());
        self.fan_out(route.audience, self.unechoed(speaker), &rendered.notice(msgid, account));

        let body = Body::Message { message, irc: draft.irc, key: draft.key };
        let entry = Arc::new(Entry { parties: route.parties, body });
        self.ledger.append(entry.clone());
        self.fill_inboxes(&entry);
        Ok(entry)
    }

    /// Checks that the speaker may post to `target`, and spends its allowance.
    pub(super) fn route(&mut self, speaker: &Speaker, target: &Target) -> Result<Route, Refusal> {
        speaker.authority.may_post()?;
        if let Some(spender) = speaker.spender {
            self.throttle.spend(spender, self.now.uptime)?;
        }
        let account = speaker.account.as_ref().map(|(id, _)| *id);
        let mut parties = Parties { account, ..Parties::default() };
        match target {
            Target::Channel(name) => {
                let id = match speaker.as_member {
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
