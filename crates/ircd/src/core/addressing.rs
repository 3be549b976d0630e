//! Putting a message in the inbox of each account that it addresses.

use std::collections::BTreeSet;

use wardroom_proto::api::Standing;
use wardroom_proto::irc::strip_formatting;
use wardroom_proto::mention::{Group, Mention, mentions};
use wardroom_proto::{EventKind, Kind, MsgId, Nick, Receipt};
use wardroom_store::{AccountId, Change, ChannelId, Entry, Parties};

use super::{Authority, Core, policy};

impl Core {
    pub(super) fn fill_inboxes(&mut self, entry: &Entry) {
        let Some(message) = entry.message().filter(|message| message.kind == Kind::Say) else {
            return;
        };
        let addressees = match entry.parties.channel {
            Some(channel) => self.mentioned(channel, &strip_formatting(&message.text)),
            None => entry.parties.recipient.into_iter().collect(),
        };
        for id in addressees.into_iter().filter(|id| Some(*id) != entry.parties.account) {
            let account = self.state.accounts.get(&id);
            let Some(account) = account.filter(|a| Authority::of_account(a).may_read_entry(entry))
            else {
                continue;
            };
            let (standing, receipt) = match policy::standing(message.role, account.role) {
                Ok(standing) => (standing, Receipt::QUEUED),
                Err(reason) => (Standing::Notice, Receipt::failed(reason)),
            };
            let (nick, seq) = (account.nick.clone(), message.seq);
            self.ledger.write(Change::Enqueue {
                account: id,
                seq,
                standing,
                receipt: receipt.clone(),
            });
            self.log_receipt((id, nick), message.msgid, entry.parties, receipt);
        }
    }

    fn mentioned(&self, channel: ChannelId, text: &str) -> BTreeSet<AccountId> {
        let (mut accounts, mut groups) = (BTreeSet::new(), Vec::<Group>::new());
        for mention in mentions(text) {
            match mention {
                Mention::Nick(nick) => {
                    accounts.extend(self.state.account_named(&nick).map(|a| a.id))
                }
                Mention::Group(group) if !groups.contains(&group) => groups.push(group),
                Mention::Group(_) => {}
            }
        }
        for group in groups {
            let members = self.state.channels[&channel].members.keys();
            let members = members.map(|user| &self.state.users[*user]);
            let included = members.filter(|user| group.includes(&user.nick, user.role));
            accounts.extend(included.filter_map(|user| user.account_id()));
        }
        accounts
    }

    /// A receipt is read by those who may read its message, so it takes that message's parties.
    pub(super) fn log_receipt(
        &mut self,
        (owner, nick): (AccountId, Nick),
        message: MsgId,
        parties: Parties,
        receipt: Receipt,
    ) {
        let parties = Parties { recipient: Some(owner), ..parties };
        self.log_event(parties, nick, EventKind::Receipt { message, receipt });
    }
}
