//! Admins, passwords and logins.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Nick, Secret, Timestamp};

/// `POST /login` and `POST /v1/admins`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct NameAndPassword {
    /// The account's name.
    pub username: String,
    /// Its password.
    pub password: Secret,
}

/// The answer to `POST /login`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct LoggedIn {
    /// A bearer token that acts as the account.
    pub token: Secret,
    /// The account's name.
    pub username: Nick,
    /// When the token stops working, unless the password changes first.
    pub expires_at: Timestamp,
}

/// `GET /v1/admins`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Admins {
    /// Sorted by name.
    pub admins: Vec<Admin>,
}

/// An operator who also administers.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Admin {
    /// The account's name.
    pub username: Nick,
    /// When it was created.
    pub created: Timestamp,
}

/// `PUT /v1/users/{nick}/password`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct NewPassword {
    /// If it is empty or not given, one is generated.
    pub password: Option<Secret>,
    /// How many characters to generate: 12 to 256, and 24 if not given.
    pub length: Option<usize>,
    /// Which characters to generate it from.
    #[serde(deserialize_with = "crate::text::blank_as_none")]
    pub charset: Option<Charset>,
}

crate::word::word_enum! {
    /// The characters of a generated password.
    pub enum Charset {
        /// Letters.
        Alpha = "alpha",
        /// Letters and digits. This is the default.
        Alphanum = "alphanum",
        /// Lower-case hex digits.
        Hex = "hex",
        /// All printable ASCII but the space.
        Ascii = "ascii",
    }
}

/// The answer to a [`NewPassword`].
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct PasswordSet {
    /// The account's name.
    pub nick: Nick,
    /// Only one that was generated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password: Option<Secret>,
    /// Whether the account is an admin's.
    pub admin_synced: bool,
}
