//! Making and checking secrets. This happens outside the engine.

use base64::prelude::{BASE64_STANDARD, Engine};
use subtle::ConstantTimeEq;
use wardroom_model::Proof;
pub use wardroom_model::hash_token;
use wardroom_proto::Secret;
use wardroom_proto::people::Charset;

const BCRYPT_COST: u32 = 10;

#[derive(Debug, thiserror::Error)]
pub enum SecretError {
    #[error("the system gave no random bytes: {0}")]
    Random(#[from] getrandom::Error),
    #[error("cannot hash a password: {0}")]
    Hash(#[from] bcrypt::BcryptError),
}

/// Makes a passphrase or an API key, of 256 random bits.
pub fn generate_token() -> Result<Secret, SecretError> {
    random_hex::<32>()
}

/// Makes a password of 96 random bits, which is short enough to type.
pub fn generate_password() -> Result<Secret, SecretError> {
    random_hex::<12>()
}

/// Draws `length` characters of `charset`, each as likely as any other.
pub fn generate_from(charset: Charset, length: usize) -> Result<Secret, SecretError> {
    let allowed = |byte: &u8| match charset {
        Charset::Alpha => byte.is_ascii_alphabetic(),
        Charset::Alphanum => byte.is_ascii_alphanumeric(),
        Charset::Hex => byte.is_ascii_hexdigit() && !byte.is_ascii_uppercase(),
        Charset::Ascii => byte.is_ascii_graphic(),
    };
    let mut password = String::new();
    let mut bytes = [0; 256];
    while password.len() < length {
        getrandom::fill(&mut bytes)?;
        password.extend(bytes.into_iter().filter(allowed).map(char::from));
    }
    Ok(Secret::new(&password[..length]))
}

/// Gives a proof that no password matches, and that takes as long to check as any other.
pub fn decoy() -> Proof {
    Proof::Password(format!("$2b${BCRYPT_COST}${}", ".".repeat(53)))
}

fn random_hex<const BYTES: usize>() -> Result<Secret, SecretError> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes)?;
    Ok(Secret::new(hex::encode(bytes)))
}

/// This takes tens of milliseconds, so keep it off async threads.
pub fn hash_password(password: &Secret) -> Result<Proof, SecretError> {
    Ok(Proof::Password(bcrypt::hash(prehash(password), BCRYPT_COST)?))
}

/// This is as slow as [`hash_password`] for a person's password, and instant for a passphrase.
pub fn verify(proof: &Proof, secret: &Secret) -> bool {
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
    fn the_decoy_is_a_hash_that_bcrypt_works_through() {
        let Proof::Password(hash) = decoy() else { panic!() };
        assert!(!bcrypt::verify("x", &hash).unwrap());
    }

    #[test]
    fn every_byte_of_a_long_password_counts() {
        let password = |last| Secret::new(format!("{}{last}", "x".repeat(100)));
        let proof = hash_password(&password('a')).unwrap();
        assert!(verify(&proof, &password('a')));
        assert!(!verify(&proof, &password('b')));
    }
}
