//! The agent's own questions. An answer that it gets by asking is not handed to it a second time.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::timeout;
use wardroom_proto::{Message, MsgId, Nick};

/// A reply reaches the inbox and the asker at about the same moment.
const RACE: Duration = Duration::from_secs(2);
/// A quick reply can come between posting a question and starting to wait for its answer.
const TIME_TO_ASK: Duration = Duration::from_millis(500);
const MAX_KEPT: usize = 64;

#[derive(Default)]
struct Ledger {
    awaited: Vec<MsgId>,
    taken: VecDeque<MsgId>,
    /// The latest messages: the sender, the id, and what each replies to.
    heard: VecDeque<(Nick, MsgId, Option<MsgId>)>,
}

#[derive(Clone, Default)]
pub(super) struct Questions(watch::Sender<Ledger>);

/// A command that waits for an answer, until this is dropped.
pub(crate) struct Asking(Questions, MsgId);

impl Questions {
    pub(super) fn await_answer(&self, question: MsgId) -> Asking {
        self.0.send_modify(|ledger| ledger.awaited.push(question));
        Asking(self.clone(), question)
    }

    /// Sees each message of the inbox, and tells whether the agent has it already.
    pub(super) async fn have_taken(&self, message: &Message) -> bool {
        self.0.send_modify(|ledger| {
            ledger.heard.drain(..ledger.heard.len().saturating_sub(MAX_KEPT - 1));
            ledger.heard.push_back((message.nick.clone(), message.msgid, message.reply_to));
        });
        let (Some(question), mut ledger) = (message.reply_to, self.0.subscribe()) else {
            return false;
        };
        if message.at < question.at() + TIME_TO_ASK {
            let has_begun =
                |it: &Ledger| it.awaited.contains(&question) || it.taken.contains(&message.msgid);
            _ = timeout(TIME_TO_ASK, ledger.wait_for(has_begun)).await;
        }
        _ = timeout(RACE, ledger.wait_for(|it| !it.awaited.contains(&question))).await;
        ledger.borrow().taken.contains(&message.msgid)
    }
}

impl Asking {
    /// Resolves, once for each, when one who was `asked` has since said something else to the agent.
    pub(crate) async fn spoken_to(&self, asked: &[Nick]) -> Option<(Nick, MsgId)> {
        let find = |ledger: &Ledger| {
            let mut heard = ledger.heard.iter();
            let found = heard.find(|(nick, id, to)| {
                asked.contains(nick) && id.seq() > self.1.seq() && *to != Some(self.1)
            });
            found.map(|(nick, id, _)| (nick.clone(), *id))
        };
        let (nick, id) =
            find(&*self.0.0.subscribe().wait_for(|ledger| find(ledger).is_some()).await.ok()?)?;
        self.0.0.send_modify(|ledger| ledger.heard.retain(|heard| heard.1 != id));
        Some((nick, id))
    }

    pub(crate) fn took(self, answer: Option<MsgId>) {
        self.0.0.send_modify(|ledger| {
            ledger.taken.extend(answer);
            ledger.taken.drain(..ledger.taken.len().saturating_sub(MAX_KEPT));
        });
    }
}

impl Drop for Asking {
    fn drop(&mut self) {
        self.0.0.send_modify(|ledger| {
            let index = ledger.awaited.iter().position(|question| *question == self.1);
            index.map(|index| ledger.awaited.swap_remove(index));
        });
    }
}
