use std::str::FromStr;

use wardroom_proto::api::{Post, Target};
use wardroom_proto::{MsgId, UnknownWord};

use crate::irc::IrcLink;
use crate::{Client, Error};

/// How posts travel.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Transport {
    /// As HTTP requests.
    #[default]
    Http,
    /// Over one IRC connection, logged in by SASL. A `meta` is cut to what fits in a tag.
    Irc,
}

impl FromStr for Transport {
    type Err = UnknownWord;

    fn from_str(word: &str) -> Result<Self, UnknownWord> {
        match &*word.to_ascii_lowercase() {
            "http" => Ok(Self::Http),
            "irc" => Ok(Self::Irc),
            _ => Err(UnknownWord { found: word.into(), expected: &["http", "irc"] }),
        }
    }
}

/// Posts as one account, by either transport. After an error that
/// [is transient](Error::is_transient), make a new one and post again with the same key.
pub struct Poster(Route);

enum Route {
    Http(Client),
    Irc(Box<IrcLink>),
}

impl Client {
    /// Prepares to post. For IRC this needs an account's own passphrase, and connects to the
    /// address that the server gives.
    pub async fn poster(&self, transport: Transport) -> Result<Poster, Error> {
        Ok(Poster(match transport {
            Transport::Http => Route::Http(self.clone()),
            Transport::Irc => Route::Irc(IrcLink::connect(self).await?.into()),
        }))
    }
}

impl Poster {
    /// Returns once the message is stored. A repeated `key` stores nothing.
    pub async fn post(&mut self, to: &Target, post: &Post, key: &str) -> Result<MsgId, Error> {
        match &mut self.0 {
            Route::Http(client) => Ok(client.post(to, post, Some(key)).await?.msgid),
            Route::Irc(link) => link.post(to, post, key).await,
        }
    }

    /// Keeps the connection alive while there is nothing to post, until it fails. It is safe to
    /// drop this future at any time.
    pub async fn idle(&mut self) -> Error {
        match &mut self.0 {
            Route::Http(_) => std::future::pending().await,
            Route::Irc(link) => link.idle().await,
        }
    }
}
