//! Putting a message in the inbox of each account that it addresses.

use std::collections::BTreeSet;

use wardroom_proto::api::{Post, Standing, Target};
use wardroom_proto::approval::Decision;
use wardroom_proto::audit::Action;
use wardroom_proto::command::{Command, Verb};
use wardroom_proto::envelope::Envelope;
use wardroom_proto::irc::strip_formatting;
use wardroom_proto::mention::{Group, Mention, mentions};
use wardroom_proto::{EventKind, Kind, Message, MsgId, Nick, Receipt, Role};
use wardroom_store::{AccountId, Change, ChannelId, Entry, Parties};

use super::audit::Actor;
use super::posting::{Draft, Speaker};
use super::{Core, Refusal, policy};

impl Core {
    pub(super) fn fill_inboxes(&mut self, entry: &Entry) {
        let Some(message) = entry.message().filter(|message| !message.is_mirrored()) else {
            return;
        };
        let text = strip_formatting(&message.text);
        let mut addressees = match entry.parties.channel {
            Some(channel) => match Envelope::parse(&text) {
                // A nick in its payload addresses nobody.
                Some(Ok(envelope)) => self.mentioned(channel, &envelope.to.join(" ")),
                _ => self.mentioned(channel, &text),
            },
            None => entry.parties.recipient.into_iter().collect(),
        };
        addressees.retain(|id| Some(*id) != entry.parties.account);
        let command = Command::find(&text, message.to.is_some());
        let mut refused_command = None;
        for id in addressees {
            let account = self.state.accounts.get(&id);
            let Some(account) = account.filter(|a| self.reader_for_account(a).may_read(entry))
            else {
                continue;
            };
            let (nick, role) = (account.nick.clone(), account.role);
            // People take no commands, and one who is only named further on is not its target.
            let command = command.as_ref().filter(|(address, _)| {
                role != Role::Operator && address.as_ref().is_none_or(|a| a.includes(&nick, role))
            });
            let standing = match command {
                Some((address, command)) => {
                    let by_group = matches!(address, Some(Mention::Group(_)));
                    let accepted = policy::may_command(message.role, role, command.verb, by_group)
                        .and_then(|()| self.accept_command(id, message, entry.parties, command));
                    refused_command = refused_command.or(accepted.clone().err());
                    accepted.map(|()| Standing::Command)
                }
                None => policy::standing(message.role, role),
            };
            let (standing, receipt) = match standing {
                Ok(standing) => (standing, Receipt::QUEUED),
                Err(refusal) => (Standing::Notice, Receipt::failed(refusal.to_string())),
            };
            if matches!(standing, Standing::Instruction | Standing::Command)
                && role != Role::Operator
                && let Some(sender) = entry.parties.account
            {
                let what =
                    command.map_or("message".into(), |(_, command)| format!("!{}", command.verb));
                let via =
                    message.via.as_ref().map(|key| format!(" via key:{key}")).unwrap_or_default();
                self.audit(
                    Actor::account(&self.state.accounts[&sender].nick),
                    Action::Steer,
                    &nick,
                    format!("{what} {}{via}", message.msgid),
                );
            }
            let seq = message.seq;
            self.ledger.write(Change::Enqueue {
                account: id,
                seq,
                standing,
                receipt: receipt.clone(),
            });
            self.log_receipt((id, nick), message.msgid, entry.parties, receipt);
        }
        if let Some(refusal) = refused_command {
            self.answer_refused(message, &refusal);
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

    /// Logs a permitted command. An answer to a request also closes that request.
    fn accept_command(
        &mut self,
        agent: AccountId,
        message: &Message,
        parties: Parties,
        command: &Command,
    ) -> Result<(), Refusal> {
        let (verb, by, nick) =
            (command.verb, message.nick.clone(), self.state.accounts[&agent].nick.clone());
        if matches!(verb, Verb::Approve | Verb::Deny) {
            let id =
                command.split_argument().0.parse().map_err(|e| Refusal::Invalid(format!("{e}")))?;
            let open = self.answerable(
                id,
                &self.state.accounts[&parties.account.ok_or(Refusal::Unauthenticated)?].nick,
            )?;
            if open.account != agent {
                let owner = &open.approval.nick;
                return Err(Refusal::Invalid(format!("{id} is {owner}'s request, not {nick}'s")));
            }
            let decision = if verb == Verb::Approve { Decision::Allow } else { Decision::Deny };
            self.close_approval(id, Some((decision, by.clone())));
        }
        let parties = Parties { recipient: Some(agent), ..parties };
        self.log_event(parties, nick, EventKind::Command { verb, by, message: message.msgid });
        Ok(())
    }

    fn answer_refused(&mut self, message: &Message, refusal: &Refusal) {
        let target =
            message.channel.clone().map_or(Target::Nick(message.nick.clone()), Target::Channel);
        let (text, reply_to) = (format!("{}: {refusal}", message.nick), Some(message.msgid));
        let post = Post { text, kind: Kind::Status, reply_to, ..Post::default() };
        // A free name has nowhere to be answered directly. Its receipt has the reason.
        _ = self.post(&Speaker::server(), Draft::new(target, post));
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
