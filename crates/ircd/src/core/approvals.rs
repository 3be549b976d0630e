//! Requests for permission. The first answer closes one, whichever door it came through.

use wardroom_proto::approval::{ApprovalId, Decision};
use wardroom_proto::audit::Action;
use wardroom_proto::{EventKind, Nick};
use wardroom_store::{AccountId, Change, OpenApproval, Parties};

use super::audit::Actor;
use super::{Core, Refusal, policy};

impl Core {
    pub(super) fn open_approval(&mut self, open: OpenApproval) {
        let (id, message) = (open.approval.id, open.approval.message);
        self.log_approval(&open, EventKind::Approval { id, message });
        let nick = &open.approval.nick;
        self.audit(Actor::account(nick), Action::ApprovalAsk, nick, format!("{id} {message}"));
        self.ledger.write(Change::OpenApproval(open.clone()));
        let undo = self.state.set_approval(id, Some(open));
        self.ledger.on_failure(undo);
    }

    /// The request, if `answerer` may still answer it. The role has been checked.
    pub(super) fn answerable(
        &self,
        id: ApprovalId,
        answerer: &Nick,
    ) -> Result<&OpenApproval, Refusal> {
        let open = self.state.approvals.get(&id).ok_or(Refusal::ApprovalClosed(id))?;
        // One who cannot read the question cannot answer it, by a direct message either.
        let reader =
            self.state.account_named(answerer).map(|account| self.reader_for_account(account));
        let channel = self.state.channel_named(&open.approval.channel);
        if !reader.zip(channel).is_some_and(|(reader, channel)| reader.may_enter(channel.record.id))
        {
            return Err(Refusal::ApprovalClosed(id));
        }
        policy::may_answer(answerer, &open.approval)?;
        Ok(open)
    }

    /// With no answer, the request is withdrawn.
    pub(super) fn close_approval(&mut self, id: ApprovalId, answer: Option<(Decision, Nick)>) {
        let Some(open) = self.state.approvals.get(&id).cloned() else { return };
        let (decision, by) = answer.unzip();
        let (actor, outcome) = (
            by.as_ref().map_or_else(Actor::server, Actor::account),
            decision.map_or("withdrawn", Decision::as_str),
        );
        self.audit(actor, Action::ApprovalClose, &open.approval.nick, format!("{id} {outcome}"));
        self.log_approval(&open, EventKind::ApprovalClosed { id, decision, by });
        self.ledger.write(Change::CloseApproval(id));
        let undo = self.state.set_approval(id, None);
        self.ledger.on_failure(undo);
    }

    pub(super) fn approvals_of(&self, account: AccountId) -> Vec<ApprovalId> {
        let own = self.state.approvals.values().filter(|open| open.account == account);
        own.map(|open| open.approval.id).collect()
    }

    pub(super) fn withdraw_approvals_of(&mut self, account: AccountId) {
        for id in self.approvals_of(account) {
            self.close_approval(id, None);
        }
    }

    fn log_approval(&mut self, open: &OpenApproval, kind: EventKind) {
        let channel = self.state.channel_named(&open.approval.channel).map(|c| c.record.id);
        let parties = Parties { channel, account: Some(open.account), recipient: None };
        self.log_event(parties, open.approval.nick.clone(), kind);
    }
}
