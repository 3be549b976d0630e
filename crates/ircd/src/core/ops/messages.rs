use std::sync::Arc;

use serde_json::json;
use wardroom_proto::api::{Post, Target};
use wardroom_proto::envelope::NewEnvelope;
use wardroom_proto::mention::mentions;
use wardroom_proto::{ChannelName, EventKind, MsgId, Nick, Receipt};
use wardroom_store::{AccountId, ApiKey, Change, Entry, Parties, PostKey};

use super::{Caller, Operation};
use crate::core::limits::Spender;
use crate::core::posting::{Draft, Speaker};
use crate::core::{Core, Refusal};

/// With a key, run it through [`Hub::post_once`](crate::Hub::post_once).
pub struct PostMessage {
    pub caller: Caller,
    pub target: Target,
    pub post: Post,
    pub key: Option<PostKey>,
}

impl Operation for PostMessage {
    type Output = Arc<Entry>;

    fn apply(self, core: &mut Core) -> Result<Arc<Entry>, Refusal> {
        let Self { caller, target, post, key } = self;
        let speaker = core.speaker_named(caller, target.channel(), post.nick.as_ref())?;
        core.post(&speaker, Draft { key, ..Draft::new(target, post) })
    }
}

pub struct PostEnvelope {
    pub caller: Caller,
    pub channel: ChannelName,
    pub envelope: NewEnvelope,
    pub key: Option<PostKey>,
}

impl Operation for PostEnvelope {
    type Output = Arc<Entry>;

    fn apply(self, core: &mut Core) -> Result<Arc<Entry>, Refusal> {
        let Self { caller, channel, envelope, key } = self;
        let speaker = core.speaker_named(caller, Some(&channel), None)?;
        if envelope.kind.is_empty() {
            return Err(Refusal::Invalid("`type` is empty".into()));
        }
        if let Some(wrong) = envelope.to.iter().find(|to| mentions(to).count() != 1) {
            return Err(Refusal::Invalid(format!(
                "`to` holds {wrong:?}, which is neither a nick nor a group like @workers"
            )));
        }
        let sealed = envelope.seal(&speaker.nick, core.ledger.next_seq(), core.now.wall);
        let post = Post { text: json!(sealed).to_string(), ..Post::default() };
        core.post(&speaker, Draft { key, ..Draft::new(Target::Channel(channel), post) })
    }
}

/// Logs that the caller has ended its turn. That `message` is in its inbox has been checked.
pub struct EndTurn {
    pub caller: Caller,
    pub message: MsgId,
    /// The message's own.
    pub parties: Parties,
    pub answer: Vec<MsgId>,
}

impl Operation for EndTurn {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let account = core.authority(self.caller)?.own_session()?;
        let (parties, nick) = (
            Parties { recipient: Some(account), ..self.parties },
            core.state.accounts[&account].nick.clone(),
        );
        core.log_event(
            parties,
            nick,
            EventKind::TurnEnded { reply_to: self.message, answer: self.answer },
        );
        Ok(())
    }
}

impl Core {
    /// Whom a caller posts as, to a channel or with `None` to a nick.
    pub(super) fn speaker_named(
        &self,
        caller: Caller,
        channel: Option<&ChannelName>,
        nick: Option<&Nick>,
    ) -> Result<Speaker, Refusal> {
        let (credential, who) = self.holder_of(&caller.0)?;
        who.may_post(channel)?;
        let own = self.own_account(&who).map(|account| &account.nick);
        let nick = nick.or(own).cloned().or_else(|| self.name_for_key(who.key()?));
        let nick = nick.ok_or(Refusal::Invalid("give the `nick` to post as".into()))?;
        let account = self.state.account_named(&nick);
        if Some(&nick) != own {
            who.may_speak_for(account)?;
        }
        let speaker = match account {
            Some(account) => Speaker::of_account(account),
            None if self.state.nick_is_taken(&nick) => return Err(Refusal::NickTaken(nick)),
            None => Speaker::guest(nick),
        };
        let via = Some(who).filter(|who| who.key().is_some());
        Ok(Speaker { spender: Some(Spender::Credential(credential)), via, ..speaker })
    }

    /// A key with no account is a guest under its own name, or its number if that will not do.
    fn name_for_key(&self, key: &ApiKey) -> Option<Nick> {
        let names = [key.name.parse(), format!("key-{}", key.id.0).parse()];
        names.into_iter().flatten().find(|nick| !self.state.nick_is_taken(nick))
    }
}

/// Stores and logs new receipts for messages that are still queued. The caller has checked that.
pub struct SetReceipts(pub Vec<NewReceipt>);

pub struct NewReceipt {
    pub account: AccountId,
    pub nick: Nick,
    pub message: MsgId,
    /// The message's own.
    pub parties: Parties,
    pub receipt: Receipt,
}

impl Operation for SetReceipts {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        for NewReceipt { account, nick, message, parties, receipt } in self.0 {
            let seq = message.seq();
            core.ledger.write(Change::SetReceipt { account, seq, receipt: receipt.clone() });
            core.log_receipt((account, nick), message, parties, receipt);
        }
        Ok(())
    }
}
