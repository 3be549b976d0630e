//! Reading an inbox and settling what is in it.

use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};
use wardroom_ircd::Refusal;
use wardroom_ircd::ops::{NewReceipt, SetReceipts};
use wardroom_proto::api::{InboxItem, Standing};
use wardroom_proto::command::Command;
use wardroom_proto::irc::strip_formatting;
use wardroom_proto::{MsgId, Receipt, ReceiptState, Seq};
use wardroom_store::{AccountId, InboxEntry, Orphan};

use crate::{Service, Session};

const PAGE: u32 = 100;
const MAX_REASON_BYTES: usize = 1024;
const SWEEP_RETRY: Duration = Duration::from_secs(5);

fn inbox_item(InboxEntry { entry, sender, standing, .. }: InboxEntry) -> Option<InboxItem> {
    let message = entry.into_message()?;
    let command = Command::find(&strip_formatting(&message.text), message.to.is_some())
        .filter(|_| standing == Standing::Command)
        .map(|(_, command)| command);
    Some(InboxItem { message, account: sender, standing, command })
}

impl Session {
    pub(crate) fn own_account(&self) -> Result<AccountId, Refusal> {
        self.identity.account.ok_or(Refusal::Forbidden("this key has no account, so no inbox"))
    }

    /// What is queued after `after`, waiting up to `wait` for there to be something.
    pub async fn inbox(&mut self, after: Seq, wait: Duration) -> Result<Vec<InboxItem>, Refusal> {
        let (account, deadline) = (self.own_account()?, Instant::now() + wait);
        let mut arrivals = self.hub().inbox_changes(account);
        let mut access = self.hub().access_changes();
        loop {
            let queued = self.hub().store().queued(account, after, PAGE).await?;
            if !queued.is_empty() {
                return Ok(queued.into_iter().filter_map(inbox_item).collect());
            }
            tokio::select! {
                biased;
                Ok(()) = access.changed() => self.reauthenticate().await?,
                Ok(()) = arrivals.changed() => {}
                () = sleep_until(deadline) => return Ok(Vec::new()),
            }
        }
    }

    /// Reports on a message in the session's own inbox. Repeating a report is harmless.
    pub async fn set_receipt(&self, message: MsgId, receipt: Receipt) -> Result<(), Refusal> {
        match &receipt.reason {
            None if receipt.state == ReceiptState::Failed => {
                return Err(Refusal::Invalid("a failure needs a `reason`".into()));
            }
            Some(reason) if reason.len() > MAX_REASON_BYTES => {
                return Err(Refusal::TooLarge { what: "reason", limit: MAX_REASON_BYTES });
            }
            _ => {}
        }
        let (account, nick) = (self.own_account()?, self.agent(None).await?.nick);
        let _turn = self.service.receipts.lock().await;
        let current = self.hub().store().inbox_entry(account, message.seq()).await?;
        let current = current.filter(|current| current.entry.msgid() == message);
        let current = current.ok_or(Refusal::NoSuchMessage)?;
        match current.receipt.state {
            ReceiptState::Queued if current.receipt != receipt => {
                let parties = current.entry.parties;
                let change = NewReceipt { account, nick, message, parties, receipt };
                self.hub().perform(SetReceipts(vec![change])).await
            }
            state if state == receipt.state => Ok(()),
            state => Err(Refusal::Conflict(format!("the message is already {state}"))),
        }
    }
}

impl Service {
    /// Fails what waits for deleted accounts, now and after every deletion. Never returns.
    pub(crate) async fn sweep_inboxes(&self) {
        let mut deletions = self.hub.access_changes();
        loop {
            match self.fail_orphans().await {
                Ok(()) => _ = deletions.changed().await,
                Err(_) => sleep(SWEEP_RETRY).await,
            }
        }
    }

    pub(crate) async fn fail_orphans(&self) -> Result<(), Refusal> {
        let _turn = self.receipts.lock().await;
        loop {
            let orphans = self.hub.store().orphans(PAGE).await?;
            if orphans.is_empty() {
                return Ok(());
            }
            let fail = |Orphan { account, nick, entry }| {
                let receipt = Receipt::failed(format!("{nick} is gone"));
                NewReceipt {
                    account,
                    nick,
                    message: entry.msgid(),
                    parties: entry.parties,
                    receipt,
                }
            };
            self.hub.perform(SetReceipts(orphans.into_iter().map(fail).collect())).await?;
        }
    }
}
