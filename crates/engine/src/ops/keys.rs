//! API keys.

use wardroom_model::SecretHash;
use wardroom_proto::key::{Key, KeyRef, NewKey};

use super::Step;
use crate::policy::{Authority, Refusal};

pub fn list(step: &Step, who: &Authority) -> Result<Vec<Key>, Refusal> {
    who.may_administer()?;
    Ok(step.keys.all().map(|key| step.keys.describe(key, step.now().wall)).collect())
}

pub fn create(
    step: &mut Step,
    who: &Authority,
    new: NewKey,
    secret: SecretHash,
) -> Result<Key, Refusal> {
    who.may_administer()?;
    step.state.keys.create(step.tx, who.actor(), new, secret)
}

pub fn rotate(
    step: &mut Step,
    who: &Authority,
    id: KeyRef,
    secret: SecretHash,
) -> Result<Key, Refusal> {
    who.may_administer()?;
    let key = step.keys.changeable(id)?;
    if !key.is_active(step.now().wall) {
        return Err(Refusal::NoSuch("active key"));
    }
    Ok(step.state.keys.rotate(step.tx, who.actor(), &key, secret))
}

/// Revoking a key again does nothing.
pub fn revoke(step: &mut Step, who: &Authority, id: KeyRef) -> Result<(), Refusal> {
    who.may_administer()?;
    let key = step.keys.changeable(id)?;
    if !key.life.revoked {
        step.state.keys.revoke(step.tx, who.actor(), &key, "revoked");
    }
    Ok(())
}
