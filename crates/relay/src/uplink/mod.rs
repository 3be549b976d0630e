//! The relay's link to the server. The session only queues things here, and never waits.

mod link;
mod login;
mod outbox;
mod questions;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::{Notify, mpsc, watch};
use tokio::task::JoinHandle;
use wardroom_client::Client;
use wardroom_proto::api::{Activity, AgentState, InboxItem, Post, Target};
use wardroom_proto::approval::{ApprovalId, Request};
use wardroom_proto::channel::Detail;
use wardroom_proto::{ChannelName, MsgId, Nick, Receipt};

pub(crate) use self::login::Login;
pub(crate) use self::outbox::PostId;
use self::outbox::{Outbox, Outgoing};
use self::questions::{Asking, Questions};
use crate::lock;

/// At exit, how long the link may go without sending anything, and how long it may take in all.
const EXIT_PATIENCE: Duration = Duration::from_millis(1500);
const EXIT_ROUNDS: usize = 8;

/// What the server has for the session.
pub(crate) enum News {
    /// The first login, or one after the account was lost.
    NewAccount(Nick),
    /// From the inbox, in order. A stale one waited long for the link, or for the session.
    Message {
        item: Box<InboxItem>,
        is_stale: bool,
    },
    ApprovalOpened(PostId, ApprovalId),
}

#[derive(Clone)]
pub(crate) struct Uplink(Arc<Shared>);

struct Shared {
    outbox: Mutex<Outbox>,
    activity: watch::Sender<Activity>,
    channels: Mutex<Vec<ChannelName>>,
    /// What the server said at the last login.
    detail: Mutex<BTreeMap<ChannelName, Detail>>,
    /// The session's own account, while the link is up.
    client: watch::Sender<Option<Client>>,
    questions: Questions,
    queued: Notify,
    closing: Notify,
}

impl Uplink {
    pub(crate) fn new(channels: Vec<ChannelName>) -> Self {
        let (activity, channels) =
            (watch::Sender::new(AgentState::Idle.into()), Mutex::new(channels));
        let (outbox, detail, client, questions, queued, closing) = Default::default();
        Self(Arc::new(Shared {
            outbox,
            activity,
            channels,
            detail,
            client,
            questions,
            queued,
            closing,
        }))
    }

    /// Starts connecting, and goes on reconnecting.
    pub(crate) fn connect(&self, login: Login) -> (mpsc::Receiver<News>, JoinHandle<()>) {
        let (news, receiver) = mpsc::channel(1);
        (receiver, tokio::spawn(link::run(self.0.clone(), login, news)))
    }

    /// Waits for the link to be up.
    pub(crate) async fn client(&self) -> Option<Client> {
        self.0.client.subscribe().wait_for(Option::is_some).await.ok()?.clone()
    }

    pub(crate) fn await_answer(&self, question: MsgId) -> Asking {
        self.0.questions.await_answer(question)
    }

    pub(crate) fn end_turn(&self, message: MsgId, answer: Vec<PostId>) {
        self.queue(Outgoing::EndTurn(message, answer));
    }

    pub(crate) fn set_activity(&self, new: Activity) {
        self.0.activity.send_if_modified(|old| std::mem::replace(old, new) != *old);
    }

    pub(crate) fn set_membership(&self, channel: ChannelName, is_member: bool) {
        set_member(&mut lock(&self.0.channels), &channel, is_member);
        self.queue(Outgoing::Membership { channel, is_member });
    }

    pub(crate) fn channels(&self) -> Vec<ChannelName> {
        lock(&self.0.channels).clone()
    }

    pub(crate) fn detail(&self, channel: &ChannelName) -> Option<Detail> {
        lock(&self.0.detail).get(channel).copied()
    }

    pub(crate) fn ask_approval(&self, request: Request) -> PostId {
        self.queue(Outgoing::Ask(request))
    }

    pub(crate) fn withdraw_approval(&self, id: ApprovalId) {
        self.queue(Outgoing::Withdraw(id));
    }

    /// `answers` is an earlier post that this one replies to.
    pub(crate) fn post(&self, to: Target, post: Post, answers: Option<PostId>) -> PostId {
        self.queue(Outgoing::Post { to, post, answers })
    }

    pub(crate) fn set_receipt(&self, message: MsgId, receipt: Receipt) {
        self.queue(Outgoing::Receipt(message, receipt));
    }

    /// Takes back a request that has not gone out yet.
    pub(crate) fn cancel(&self, id: PostId) {
        lock(&self.0.outbox).cancel(id);
    }

    fn queue(&self, outgoing: Outgoing) -> PostId {
        let id = lock(&self.0.outbox).push(outgoing);
        self.0.queued.notify_one();
        id
    }

    /// Sends what is left and signs off, for as long as the server keeps up.
    pub(crate) async fn close(&self, mut link: JoinHandle<()>) {
        lock(&self.0.outbox).is_closed = true;
        self.0.queued.notify_one();
        self.0.closing.notify_one();
        for _ in 0..EXIT_ROUNDS {
            let before = lock(&self.0.outbox).len();
            let ended = tokio::time::timeout(EXIT_PATIENCE, &mut link).await.is_ok();
            if ended || lock(&self.0.outbox).len() == before {
                break;
            }
        }
        match lock(&self.0.outbox).len() {
            0 => {}
            unsent => tracing::warn!("exiting with {unsent} messages and receipts unsent"),
        }
    }
}

fn set_member(channels: &mut Vec<ChannelName>, channel: &ChannelName, is_member: bool) {
    channels.retain(|other| is_member || other != channel);
    if is_member && !channels.contains(channel) {
        channels.push(channel.clone());
    }
}
