use std::sync::Arc;

use wardroom_proto::api::{Post, Target};
use wardroom_proto::{MsgId, Nick, Receipt, Role};
use wardroom_store::{Account, AccountId, Change, Entry, Parties, PostKey};

use super::{Caller, Operation};
use crate::core::limits::Spender;
use crate::core::posting::{Draft, Speaker};
use crate::core::presence::cloak;
use crate::core::{Authority, Core, Refusal};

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
        let speaker = core.speaker_named(caller, post.nick.as_ref())?;
        core.post(&speaker, Draft { key, ..Draft::new(target, post) })
    }
}

impl Core {
    pub(super) fn speaker_named(
        &self,
        caller: Caller,
        nick: Option<&Nick>,
    ) -> Result<Speaker, Refusal> {
        let (credential, who) = self.identify(caller)?;
        who.may_post()?;
        let own = self.own_account(who).map(|account| &account.nick);
        let nick = nick.or(own).ok_or(Refusal::Invalid("give the `nick` to post as".into()))?;
        if Some(nick) != own {
            who.may_speak_for_others()?;
        }
        let account = self.state.account_named(nick);
        if account.is_none() && self.state.nick_is_taken(nick) {
            return Err(Refusal::NickTaken(nick.clone()));
        }
        let (nick, role) =
            account.map_or((nick, Role::Guest), |account| (&account.nick, account.role));
        Ok(Speaker {
            nick: nick.clone(),
            source: format!("{nick}!{}", cloak(role)),
            role,
            is_bot: account.is_some_and(Account::is_agent),
            account: account.map(|account| (account.id, account.nick.clone())),
            authority: account.map_or(Authority::Guest, Authority::of_account),
            spender: Some(Spender::Credential(credential)),
            via: who.key().map(|id| self.state.keys[&id].name.clone()),
            origin: None,
            as_member: None,
        })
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
