//! Changing an account.

use wardroom_proto::api::AgentPatch;
use wardroom_proto::audit::Action;
use wardroom_proto::{ChannelName, Nick};
use wardroom_store::{Account, AccountDetails};

use super::accounts::NO_PROOF;
use super::{Caller, Operation, check_line};
use crate::core::membership::MAX_CHANNELS_EACH;
use crate::core::{Authority, Core, Refusal};

const MAX_SKILLS: usize = 32;
const MAX_SKILL_BYTES: usize = 64;
const MAX_DESCRIPTION_BYTES: usize = 1024;
const MAX_TERMS_BYTES: usize = 32 * 1024;

/// An account that is online joins and leaves channels accordingly.
pub struct PatchAgent(pub Caller, pub Nick, pub AgentPatch);

impl Operation for PatchAgent {
    type Output = ();

    fn apply(self, core: &mut Core) -> Result<(), Refusal> {
        let who = core.authority(self.0)?;
        who.may_use_registry()?;
        let old = core.account(&self.1)?.clone();
        who.may_describe(&old)?;
        let new = patched(core, old.clone(), self.2)?;
        let changes = [
            (new.role != old.role, new.role.as_str()),
            (new.certificates != old.certificates, "certificates"),
            (new.details.terms != old.details.terms, "terms"),
        ];
        let changes: Vec<_> =
            changes.into_iter().filter_map(|(differs, what)| differs.then_some(what)).collect();
        if new.role != old.role {
            who.may_manage(&old).and(who.may_give_role(new.role))?;
        }
        if !changes.is_empty() {
            who.may_change_credentials(&old)?;
            core.audit(core.actor(&who), Action::AccountChange, &old.nick, changes.join(", "));
        }
        let lost_certificate = old.certificates.iter().any(|own| !new.certificates.contains(own));
        let ends_session = lost_certificate || new.role != old.role;
        core.put_account(new.clone());
        let maker = old.created_by.map(|key| Authority::Key(core.state.keys[&key].clone()));
        if maker.is_some_and(|maker| maker.owns(&old) && maker.may_give_role(new.role).is_err()) {
            // Its key has seen its passphrase, and must not rise with it.
            let disowned = Account { proof: NO_PROOF, created_by: None, ..new };
            core.end_credentials(disowned, "The account was promoted, and needs a new passphrase");
        } else if ends_session {
            core.end_session(old.id, "The account's role or certificates were changed");
        } else if let Some(user) = core.state.user_named(&old.nick) {
            for name in old.channels.iter().filter(|name| !new.channels.contains(name)) {
                // It may have left by itself.
                _ = core.part(user, name, None);
            }
            core.join_own_channels(user);
        }
        Ok(())
    }
}

fn patched(core: &Core, mut account: Account, patch: AgentPatch) -> Result<Account, Refusal> {
    fn set<T>(field: &mut T, new: Option<T>) {
        if let Some(new) = new {
            *field = new;
        }
    }
    let certificates = patch.certificates.map(|given| fingerprints(core, &account, &given));
    set(&mut account.certificates, certificates.transpose()?);
    set(&mut account.channels, patch.channels.map(distinct_channels).transpose()?);
    set(&mut account.role, patch.role);
    let details = &mut account.details;
    set(&mut details.skills, patch.skills);
    set(&mut details.description, patch.description);
    set(&mut details.terms.system_prompt, patch.system_prompt);
    set(&mut details.terms.permissions, patch.permissions);
    set(&mut details.terms.rate_limit, patch.rate_limit);
    set(&mut details.terms.engagement, patch.engagement);
    set(&mut details.terms.model, patch.model);
    set(&mut details.terms.temperature, patch.temperature.map(Some));
    set(&mut details.terms.tool_allowlist, patch.tool_allowlist);
    check_details(details)?;
    Ok(account)
}

pub(super) fn check_details(details: &AccountDetails) -> Result<(), Refusal> {
    if details.skills.len() > MAX_SKILLS {
        return Err(Refusal::Invalid(format!("the limit is {MAX_SKILLS} `skills`")));
    }
    details.skills.iter().try_for_each(|skill| check_line("skills", skill, MAX_SKILL_BYTES))?;
    check_line("description", &details.description, MAX_DESCRIPTION_BYTES)?;
    if details.terms.rate_limit.messages_per_second.is_some_and(|rate| rate != 0.0 && rate < 0.001)
    {
        return Err(Refusal::Invalid(
            "`rate_limit.messages_per_second` is 0, or at least 0.001".into(),
        ));
    }
    if !serde_json::to_vec(&details.terms).is_ok_and(|json| json.len() <= MAX_TERMS_BYTES) {
        return Err(Refusal::TooLarge { what: "agent's config", limit: MAX_TERMS_BYTES });
    }
    Ok(())
}

pub(super) fn distinct_channels(channels: Vec<ChannelName>) -> Result<Vec<ChannelName>, Refusal> {
    let mut distinct = Vec::new();
    for channel in channels {
        if distinct.contains(&channel) {
            continue;
        }
        if distinct.len() == MAX_CHANNELS_EACH {
            return Err(Refusal::TooManyChannels { channel, limit: MAX_CHANNELS_EACH });
        }
        distinct.push(channel);
    }
    Ok(distinct)
}

fn fingerprints(core: &Core, owner: &Account, given: &[String]) -> Result<Vec<String>, Refusal> {
    const MAX_CERTIFICATES: usize = 16;
    let plain: Vec<_> =
        given.iter().map(|text| text.replace(':', "").to_ascii_lowercase()).collect();
    let is_sha256 =
        |text: &String| text.len() == 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    if plain.len() > MAX_CERTIFICATES || !plain.iter().all(is_sha256) {
        return Err(Refusal::Invalid(format!(
            "give up to {MAX_CERTIFICATES} SHA-256 fingerprints, in hex"
        )));
    }
    let mut others = core
        .state
        .accounts
        .values()
        .filter(|other| other.id != owner.id)
        .flat_map(|other| &other.certificates);
    if others.any(|theirs| plain.contains(theirs)) {
        return Err(Refusal::Conflict("another account has that certificate".into()));
    }
    Ok(plain)
}
