use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use wardroom_proto::people::{
    Admin, Admins, Charset, LoggedIn, NameAndPassword, NewPassword, PasswordSet,
};
use wardroom_proto::{Nick, Secret, Timestamp};

literal!(NameAndPassword { username: String, password: Secret });
implements!(NameAndPassword: Clone, Debug, DeserializeOwned, Serialize);

literal!(LoggedIn { token: Secret, username: Nick, expires_at: Timestamp });
implements!(LoggedIn: Clone, Debug, DeserializeOwned, Serialize);

literal!(Admins { admins: Vec<Admin> });
implements!(Admins: Clone, Debug, DeserializeOwned, Serialize);

literal!(Admin { username: Nick, created: Timestamp });
implements!(Admin: Clone, Debug, DeserializeOwned, Serialize);

literal!(NewPassword { password: Option<Secret>, length: Option<usize>, charset: Option<Charset> });
implements!(NewPassword: Clone, Debug, Default, DeserializeOwned, Serialize);

exhaustive!(Charset { Alpha, Alphanum, Hex, Ascii });
implements!(Charset: Copy, Debug, DeserializeOwned, Display, Eq, FromStr, Hash, Serialize);
const _: &[Charset] = Charset::ALL;
function!(const fn Charset::as_str(charset: Charset) -> &'static str);

literal!(PasswordSet { nick: Nick, password: Option<Secret>, admin_synced: bool });
implements!(PasswordSet: Clone, Debug, DeserializeOwned, Serialize);
