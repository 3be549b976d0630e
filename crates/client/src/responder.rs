//! Hearing what is addressed to an account, and answering it.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use wardroom_proto::api::{Post, Standing, Target};
use wardroom_proto::command::Command;
use wardroom_proto::envelope::Envelope;
use wardroom_proto::irc::strip_formatting;
use wardroom_proto::mention::mentions;
use wardroom_proto::talk::ANSWER_TYPE;
use wardroom_proto::{ChannelName, Kind, Message, Nick, Receipt, Role, Secret, Seq};

use crate::assembler::MessageAssembler;
use crate::irc::IrcLink;
use crate::{Client, Error};

const CONTEXT: usize = 30;
const MAX_CONVERSATIONS: usize = 500;
const INBOX_WAIT: Duration = Duration::from_secs(50);
const RETRY: Duration = Duration::from_secs(1);

/// Something that an operator or another agent has said to this account.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Call {
    /// What was said.
    pub message: Message,
    /// Whether it is a command, such as `!stop`, and so not for a model.
    pub is_command: bool,
    /// Up to 30 earlier messages of its conversation, oldest first. None is a guest's.
    pub context: Vec<Message>,
}

impl Call {
    fn place(&self) -> Target {
        place(&self.message)
    }
}

fn place(message: &Message) -> Target {
    message.channel.clone().map_or_else(|| Target::Nick(message.nick.clone()), Target::Channel)
}

/// An account that answers when it is spoken to. It waits out a server that is away, and fails
/// only for good.
pub struct Responder {
    nick: Nick,
    link: Link,
    cursor: Seq,
    /// What has been heard and said lately, where the server cannot be asked for it.
    recent: HashMap<Target, VecDeque<Message>>,
}

enum Link {
    Http(Client),
    Irc(Box<Irc>),
}

struct Irc {
    address: String,
    passphrase: Secret,
    channels: Vec<ChannelName>,
    connection: Option<IrcLink>,
    /// Heard on a connection that has since been lost.
    unread: VecDeque<Message>,
}

impl Irc {
    async fn connection(&mut self, nick: &Nick) -> Result<&mut IrcLink, Error> {
        let link = match self.connection.take() {
            Some(link) => link,
            None => {
                let mut link = IrcLink::open(
                    self.address.clone(),
                    nick,
                    &self.passphrase,
                    Some(MessageAssembler::default()),
                )
                .await?;
                self.channels.iter().for_each(|channel| link.queue(&format!("JOIN {channel}\r\n")));
                link
            }
        };
        Ok(self.connection.insert(link))
    }

    fn collect(&mut self) {
        let assemblers = self.connection.iter_mut().flat_map(|link| &mut link.assembler);
        self.unread.extend(assemblers.flat_map(|assembler| assembler.heard.drain(..)));
    }
}

impl Responder {
    /// Reads the account's inbox, so it misses nothing, and reports what becomes of each message.
    /// `client` has the account's passphrase.
    pub async fn over_http(client: Client, channels: &[ChannelName]) -> Result<Self, Error> {
        let me = client.me().await?;
        client.set_channels(&me.nick, &[&me.channels, channels].concat()).await?;
        Ok(Self::new(me.nick, Link::Http(client)))
    }

    /// Needs only plain IRC at `HOST:PORT`. Of what is said while it is away, it gets what the
    /// server plays back.
    pub async fn over_irc(
        address: &str,
        nick: Nick,
        passphrase: Secret,
        channels: &[ChannelName],
    ) -> Result<Self, Error> {
        let mut irc = Irc {
            address: address.into(),
            passphrase,
            channels: channels.into(),
            connection: None,
            unread: VecDeque::new(),
        };
        irc.connection(&nick).await?;
        Ok(Self::new(nick, Link::Irc(irc.into())))
    }

    fn new(nick: Nick, link: Link) -> Self {
        Self { nick, link, cursor: Seq::default(), recent: HashMap::new() }
    }

    /// The account's name.
    pub fn nick(&self) -> &Nick {
        &self.nick
    }

    /// Waits for the next call. Answer it before asking for another.
    pub async fn next_call(&mut self) -> Result<Call, Error> {
        loop {
            match self.listen().await {
                Ok(Some(call)) => return Ok(call),
                Ok(None) => {}
                Err(error) => self.recover(error).await?,
            }
        }
    }

    /// Replies where the call was made. A reply addresses nobody, so it wakes no other agent.
    pub async fn answer(&mut self, call: &Call, text: &str) -> Result<(), Error> {
        self.conclude(call, Kind::Reply, text, Receipt::DELIVERED).await
    }

    /// Says why there is no answer, in up to 1 KiB.
    pub async fn decline(&mut self, call: &Call, why: &str) -> Result<(), Error> {
        self.conclude(
            call,
            Kind::Status,
            &format!("{}: {why}", call.message.nick),
            Receipt::failed(why),
        )
        .await
    }

    async fn conclude(
        &mut self,
        call: &Call,
        kind: Kind,
        text: &str,
        receipt: Receipt,
    ) -> Result<(), Error> {
        let meta = (kind == Kind::Reply).then(|| serde_json::json!({"type": ANSWER_TYPE}));
        let text = Envelope::quote(text.into());
        let reply_to = Some(call.message.msgid);
        let post = Post { text, kind, reply_to, meta, nick: None };
        while let Err(error) = self.send(call, &post, &receipt).await {
            self.recover(error).await?;
        }
        let own = Message {
            nick: self.nick.clone(),
            role: Role::Worker,
            kind,
            text: post.text,
            ..call.message.clone()
        };
        self.remember(call.place(), own);
        Ok(())
    }

    async fn send(&mut self, call: &Call, post: &Post, receipt: &Receipt) -> Result<(), Error> {
        let key = format!("answer-{}", call.message.msgid);
        match &mut self.link {
            Link::Http(client) => {
                client.post(&call.place(), post, Some(&key)).await?;
                client.set_receipt(call.message.msgid, receipt).await
            }
            Link::Irc(irc) => {
                irc.connection(&self.nick).await?.post(&call.place(), post, &key).await.map(drop)
            }
        }
    }

    async fn recover(&mut self, error: Error) -> Result<(), Error> {
        if !error.is_transient() {
            return Err(error);
        }
        if let (Link::Irc(irc), None) = (&mut self.link, error.status()) {
            irc.collect();
            irc.connection = None;
        }
        tokio::time::sleep(RETRY).await;
        Ok(())
    }

    fn remember(&mut self, place: Target, message: Message) {
        if self.recent.len() >= MAX_CONVERSATIONS && !self.recent.contains_key(&place) {
            self.recent.retain(|place, _| place.channel().is_some());
        }
        let recent = self.recent.entry(place).or_default();
        recent.drain(..recent.len().saturating_sub(CONTEXT - 1));
        recent.push_back(message);
    }

    async fn listen(&mut self) -> Result<Option<Call>, Error> {
        let (message, is_for_me, fetched) = match &mut self.link {
            Link::Http(client) => {
                let Some(item) = client.inbox(self.cursor, INBOX_WAIT).await?.into_iter().next()
                else {
                    return Ok(None);
                };
                if item.standing == Standing::Notice {
                    client.set_receipt(item.message.msgid, &Receipt::DELIVERED).await?;
                }
                let fetched = match &item.message.channel {
                    Some(channel) => {
                        Some(client.history(channel, Some(item.message.seq), CONTEXT).await?)
                    }
                    None => None,
                };
                (item.message, true, fetched)
            }
            Link::Irc(irc) => {
                irc.collect();
                let Some(message) = irc.unread.pop_front() else {
                    return irc.connection(&self.nick).await?.listen().await.map(|()| None);
                };
                let is_named = mentions(&strip_formatting(&message.text))
                    .any(|mention| mention.includes(&self.nick, Role::Worker));
                let is_for_me = message.kind == Kind::Say
                    && (message.to.as_ref() == Some(&self.nick) || is_named);
                (message, is_for_me, None)
            }
        };
        // Playback after a lost connection may begin earlier than what was heard.
        if message.seq <= self.cursor || message.role == Role::Guest || message.nick == self.nick {
            self.cursor = self.cursor.max(message.seq);
            return Ok(None);
        }
        self.cursor = message.seq;
        let mut context = fetched.unwrap_or_else(|| {
            self.recent.get(&place(&message)).cloned().unwrap_or_default().into()
        });
        context.retain(Message::may_reach_a_model);
        self.remember(place(&message), message.clone());
        let is_command =
            Command::find(&strip_formatting(&message.text), message.to.is_some()).is_some();
        Ok((is_for_me && message.role != Role::Bot).then_some(Call {
            message,
            is_command,
            context,
        }))
    }
}
