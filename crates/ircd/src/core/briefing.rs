//! A channel's on-join instructions. They come as a direct notice, and so reach an agent's inbox.

use wardroom_proto::api::{Post, Target};
use wardroom_store::{Account, AccountId, ChannelId};

use super::Core;
use super::posting::{Draft, Speaker};
use super::state::UserId;

impl Core {
    /// An account is told once a session, so that reconnecting does not wake an agent.
    pub(super) fn brief(&mut self, user: UserId, id: ChannelId) {
        let (user, channel) = (&self.state.users[user], &self.state.channels[&id].record);
        let account = user.account_id().and_then(|id| self.state.accounts.get(&id));
        if channel.settings.instructions.is_empty()
            || account.is_some_and(|account| account.details.briefed.contains(&id))
        {
            return;
        }
        let text = channel.settings.instructions.replace("{nick}", user.nick.as_str());
        let text = format!(
            "Instructions for {}: {}",
            channel.name,
            text.replace("{channel}", channel.name.as_str())
        );
        let mut draft =
            Draft::new(Target::Nick(user.nick.clone()), Post { text, ..Post::default() });
        draft.irc.notice = true;
        let account = account.map(|account| Account::clone(account));
        if self.post(&Speaker::server(), draft).is_ok()
            && let Some(mut account) = account
        {
            account.details.briefed.push(id);
            self.put_account(account);
        }
    }

    /// With no channel, of all.
    pub(super) fn forget_briefing(&mut self, account: AccountId, channel: Option<ChannelId>) {
        let is_forgotten = |id: &ChannelId| channel.is_none_or(|channel| channel == *id);
        let account = self.state.accounts.get(&account);
        if let Some(account) =
            account.filter(|account| account.details.briefed.iter().any(is_forgotten))
        {
            let mut account = Account::clone(account);
            account.details.briefed.retain(|id| !is_forgotten(id));
            self.put_account(account);
        }
    }
}
