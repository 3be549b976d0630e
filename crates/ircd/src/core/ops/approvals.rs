use std::sync::Arc;

use wardroom_proto::Kind;
use wardroom_proto::api::{Post, Target};
use wardroom_proto::approval::{Answer, Approval, ApprovalId, Decision, Request};
use wardroom_store::{Entry, OpenApproval, PostKey};

use super::{Caller, Operation};
use crate::core::posting::Draft;
use crate::core::{Core, Refusal};

const MAX_OPEN_EACH: usize = 32;
const MAX_SUMMARY_BYTES: usize = 1024;
const MAX_APPROVERS: usize = 100;

/// Posts the question, and opens the request.
pub struct AskApproval {
    pub caller: Caller,
    pub request: Request,
    pub key: Option<PostKey>,
}

impl Operation for AskApproval {
    type Output = Arc<Entry>;

    fn apply(self, core: &mut Core) -> Result<Arc<Entry>, Refusal> {
        let Request { channel, summary, detail, ask, approvers, meta } = self.request;
        let account = core.authority(self.caller)?.own_session()?;
        let speaker = core.speaker_named(self.caller, None, None)?;
        if summary.is_empty()
            || summary.len() > MAX_SUMMARY_BYTES
            || summary.contains(char::is_control)
        {
            let why = format!("`summary` is one line of 1 to {MAX_SUMMARY_BYTES} bytes");
            return Err(Refusal::Invalid(why));
        }
        if approvers.len() > MAX_APPROVERS {
            return Err(Refusal::Invalid(format!("the limit is {MAX_APPROVERS} `approvers`")));
        }
        if core.approvals_of(account).len() >= MAX_OPEN_EACH {
            return Err(Refusal::Conflict(format!("the limit is {MAX_OPEN_EACH} open requests")));
        }
        // With the channel there, the question is the very next entry, and so its id is known.
        core.open_channel(&speaker.authority, &channel)?;
        let (id, nick) = (ApprovalId(core.ledger.next_seq()), speaker.nick.clone());
        let greeting = ask.map(|person| format!("{person}: ")).unwrap_or_default();
        let mut text = format!(
            "{greeting}may I {summary}? Say \"{nick}: !approve {id}\" or \"{nick}: !deny {id}\""
        );
        text.extend(detail.iter().flat_map(|detail| ["\n", detail]));
        let post = Post { text, kind: Kind::Approval, meta, ..Post::default() };
        let draft = Draft { key: self.key, ..Draft::new(Target::Channel(channel.clone()), post) };
        let entry = core.post(&speaker, draft)?;
        let approval = Approval { id, nick, channel, summary, message: entry.msgid(), approvers };
        core.open_approval(OpenApproval { account, approval });
        Ok(entry)
    }
}

pub struct ListApprovals(pub Caller);

impl Operation for ListApprovals {
    type Output = Vec<Approval>;

    fn apply(self, core: &mut Core) -> Result<Vec<Approval>, Refusal> {
        let reader = core.reading(self.0, None)?;
        let is_readable = |open: &&OpenApproval| {
            core.state
                .channel_named(&open.approval.channel)
                .is_some_and(|c| reader.may_read_channel(&c.record))
        };
        let is_awaited =
            |open: &&OpenApproval| core.may_be_live(&core.state.accounts[&open.account]);
        Ok(core
            .state
            .approvals
            .values()
            .filter(is_awaited)
            .filter(is_readable)
            .map(|open| open.approval.clone())
            .collect())
    }
}

/// Says `!approve` or `!deny` in the caller's name, so that every answer takes one path and
/// shows in the channel.
pub struct AnswerApproval(pub Caller, pub ApprovalId, pub Answer);

impl Operation for AnswerApproval {
    type Output = Arc<Entry>;

    fn apply(self, core: &mut Core) -> Result<Arc<Entry>, Refusal> {
        let Self(caller, id, answer) = self;
        core.authority(caller)?.may_answer_approvals()?;
        let speaker = core.speaker_named(caller, None, None)?;
        let Approval { nick, channel, .. } = &core.answerable(id, &speaker.nick)?.approval;
        let verb = if answer.decision == Decision::Allow { "approve" } else { "deny" };
        let text = format!("{nick}: !{verb} {id} {}", answer.reason.unwrap_or_default());
        let post = Post { text: text.trim_end().into(), ..Post::default() };
        core.post(&speaker, Draft::new(Target::Channel(channel.clone()), post))
    }
}

/// The asker no longer needs an answer. Withdrawing a closed request does nothing.
pub struct WithdrawApproval(pub Caller, pub ApprovalId);

impl Operation for WithdrawApproval {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let (Self(caller, id), who) = (&self, core.authority(self.0)?);
        let Some(open) = core.state.approvals.get(id) else { return Ok(()) };
        who.may_withdraw(open)?;
        let text = format!("{id} is closed: the agent no longer waits for it");
        let post = Post {
            text,
            kind: Kind::Status,
            reply_to: Some(open.approval.message),
            ..Post::default()
        };
        let draft = Draft::new(Target::Channel(open.approval.channel.clone()), post);
        // It closes even where its asker may no longer speak.
        _ = core.post(&core.speaker_named(*caller, None, None)?, draft);
        core.close_approval(*id, None);
        Ok(())
    }
}
