use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{AnswerApproval, AskApproval, ListApprovals, WithdrawApproval};
use wardroom_proto::approval::{Answer, Approval, ApprovalId, Request};
use wardroom_proto::{Kind, Message};
use wardroom_store::Entry;

use crate::Session;

impl Session {
    /// Gives the question's message, whose position is the request's id.
    pub async fn ask_approval(
        &self,
        request: Request,
        key: Option<&str>,
    ) -> Result<Message, Refusal> {
        let key = self.post_key(key)?;
        self.hub().post_once(key.clone(), AskApproval { caller: self.caller, request, key }).await
    }

    pub async fn approvals(&self) -> Result<Vec<Approval>, Refusal> {
        self.hub().perform(ListApprovals(self.caller)).await
    }

    /// Gives the answer's message, whose receipt tells whether the agent could still use it.
    pub async fn answer_approval(
        &self,
        id: ApprovalId,
        answer: Answer,
    ) -> Result<Message, Refusal> {
        match self.hub().post_once(None, AnswerApproval(self.caller, id, answer)).await {
            Err(closed @ Refusal::ApprovalClosed(_)) => {
                let question = self.hub().store().entry(id.0).await?.and_then(Entry::into_message);
                let was_asked = question.is_some_and(|message| message.kind == Kind::Approval);
                Err(if was_asked { closed } else { Refusal::NoSuchApproval })
            }
            other => other,
        }
    }

    pub async fn withdraw_approval(&self, id: ApprovalId) -> Result<(), Refusal> {
        self.hub().perform(WithdrawApproval(self.caller, id)).await
    }
}
