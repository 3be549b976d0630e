//! Making and checking secrets. This happens outside the core.

use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use wardroom_proto::Secret;
use wardroom_store::{Proof, SecretHash};

const BCRYPT_COST: u32 = 10;

#[derive(Debug, thiserror::Error)]
pub enum SecretError {
    #[error("the system gave no random bytes: {0}")]
    Random(#[from] getrandom::Error),
    #[error("cannot hash a password: {0}")]
    Hash(#[from] bcrypt::BcryptError),
}

/// A passphrase or API key: 256 random bits.
pub fn generate_token() -> Result<Secret, SecretError> {
    random_hex::<32>()
}

/// A password short enough to type: 96 random bits.
pub fn generate_password() -> Result<Secret, SecretError> {
    random_hex::<12>()
}

fn random_hex<const BYTES: usize>() -> Result<Secret, SecretError> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes)?;
    Ok(Secret::new(hex::encode(bytes)))
}

pub fn hash_token(token: &Secret) -> SecretHash {
    Sha256::digest(token.expose()).into()
}

/// Takes tens of milliseconds: keep it off async threads.
pub fn hash_password(password: &Secret) -> Result<Proof, SecretError> {
    Ok(Proof::Password(bcrypt::hash(prehash(password), BCRYPT_COST)?))
}

/// As slow as [`hash_password`] for a person's password, and instant for a passphrase.
pub(crate) fn verify(proof: &Proof, secret: &Secret) -> bool {
    match proof {
        Proof::Passphrase(hash) => hash.ct_eq(&hash_token(secret)).into(),
        Proof::Password(hash) => bcrypt::verify(prehash(secret), hash).unwrap_or(false),
    }
}

/// bcrypt reads only 72 bytes.
fn prehash(password: &Secret) -> String {
    BASE64_STANDARD.encode(hash_token(password))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_of_a_long_password_counts() {
        let password = |last| Secret::new(format!("{}{last}", "x".repeat(100)));
        let proof = hash_password(&password('a')).unwrap();
        assert!(verify(&proof, &password('a')));
        assert!(!verify(&proof, &password('b')));
    }
}
