//! What waits to go to the server, in order and within a bound.

use std::collections::VecDeque;
use std::sync::Arc;

use wardroom_proto::api::{Post, Target};
use wardroom_proto::approval::{ApprovalId, Request};
use wardroom_proto::{ChannelName, Kind, MsgId, Receipt};

const MAX_BYTES: usize = 4 * 1024 * 1024;
const ITEM_BYTES: usize = 256;

/// How many posts can still be replied to.
const MAX_SENT_IDS: usize = 2048;

/// The relay's own number for something queued. It is also the idempotency key.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct PostId(pub(super) u64);

pub(super) enum Outgoing {
    Post { to: Target, post: Post, answers: Option<PostId> },
    Receipt(MsgId, Receipt),
    EndTurn(MsgId, Vec<PostId>),
    Ask(Request),
    Withdraw(ApprovalId),
    Membership { channel: ChannelName, is_member: bool },
}

pub(super) struct Queued {
    pub(super) id: PostId,
    pub(super) outgoing: Outgoing,
    bytes: usize,
}

#[derive(Default)]
pub(super) struct Outbox {
    queue: VecDeque<Arc<Queued>>,
    bytes: usize,
    last_id: PostId,
    /// How many posts each place has lost and not yet been told of.
    dropped: Vec<(Target, usize)>,
    sent: VecDeque<(PostId, MsgId)>,
    pub(super) is_closed: bool,
}

impl Outbox {
    pub(super) fn len(&self) -> usize {
        self.queue.len()
    }

    pub(super) fn push(&mut self, outgoing: Outgoing) -> PostId {
        let queued = self.admit(outgoing);
        let id = queued.id;
        self.queue.push_back(queued);
        while self.bytes > MAX_BYTES && self.drop_oldest_post() {}
        id
    }

    fn admit(&mut self, outgoing: Outgoing) -> Arc<Queued> {
        let bytes = ITEM_BYTES
            + match &outgoing {
                Outgoing::Post { post, .. } => {
                    post.text.len() + post.meta.as_ref().map_or(0, |meta| meta.to_string().len())
                }
                _ => 0,
            };
        self.bytes += bytes;
        self.last_id.0 += 1;
        Arc::new(Queued { id: self.last_id, outgoing, bytes })
    }

    /// The first item is spared, since it may be on its way.
    fn drop_oldest_post(&mut self) -> bool {
        let posts = self.queue.iter().enumerate().skip(1).find_map(|(index, queued)| {
            let Outgoing::Post { to, .. } = &queued.outgoing else { return None };
            Some((index, to.clone(), queued.bytes))
        });
        let Some((index, to, bytes)) = posts else { return false };
        self.queue.remove(index);
        self.bytes -= bytes;
        match self.dropped.iter_mut().find(|(place, _)| *place == to) {
            Some((_, count)) => *count += 1,
            None => self.dropped.push((to, 1)),
        }
        true
    }

    pub(super) fn cancel(&mut self, id: PostId) {
        let index = self.queue.iter().position(|queued| queued.id == id).filter(|index| *index > 0);
        self.bytes -=
            index.and_then(|index| self.queue.remove(index)).map_or(0, |queued| queued.bytes);
    }

    /// What to send next. It stays first until it is [`done`](Self::done).
    pub(super) fn first(&self) -> Option<Arc<Queued>> {
        self.queue.front().cloned()
    }

    /// Removes the first item. Any gap behind it is then reported in its place.
    pub(super) fn done(&mut self, stored_as: Option<MsgId>) {
        let Some(queued) = self.queue.pop_front() else { return };
        self.bytes -= queued.bytes;
        self.sent.extend(stored_as.map(|msgid| (queued.id, msgid)));
        if self.sent.len() > MAX_SENT_IDS {
            self.sent.pop_front();
        }
        for (to, count) in std::mem::take(&mut self.dropped) {
            let text = format!("dropped {count} messages here that could not be sent in time");
            let post = Post { text, kind: Kind::Status, ..Post::default() };
            let notice = self.admit(Outgoing::Post { to, post, answers: None });
            self.queue.push_front(notice);
        }
    }

    pub(super) fn stored_as(&self, id: PostId) -> Option<MsgId> {
        self.sent.iter().rev().find(|(sent, _)| *sent == id).map(|(_, msgid)| *msgid)
    }
}

#[test]
fn an_overflow_drops_the_oldest_posts_keeps_receipts_and_says_so() {
    use wardroom_proto::{Seq, Timestamp};

    let mut outbox = Outbox::default();
    for n in 0..100 {
        let post = Post { text: format!("{n} {}", "x".repeat(60_000)), ..Post::default() };
        outbox.push(Outgoing::Post {
            to: Target::Channel(ChannelName::GENERAL),
            post,
            answers: None,
        });
        outbox
            .push(Outgoing::Receipt(MsgId::new(Seq(n), Timestamp::default()), Receipt::DELIVERED));
    }
    assert!(outbox.bytes <= MAX_BYTES);
    let (mut texts, mut receipts) = (Vec::new(), 0);
    while let Some(queued) = outbox.first() {
        match &queued.outgoing {
            Outgoing::Post { post, .. } => texts.push(post.text.replace('x', "")),
            _ => receipts += 1,
        }
        outbox.done(None);
    }
    let lost = 100 - (texts.len() - 1);
    assert_eq!((receipts, &*texts[0], &*texts[2]), (100, "0 ", &*format!("{} ", lost + 1)));
    assert!(texts[1].starts_with(&format!("dropped {lost} messages")), "{}", texts[1]);
}
