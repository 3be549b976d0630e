//! A browser's login: its cookie, and the check that a request comes from our own pages.

use std::net::IpAddr;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use cookie::{Cookie, SameSite};
use wardroom_proto::endpoint::PREFIX;
use wardroom_proto::{Secret, Timestamp};

use crate::Bridge;
use crate::caller::{Access, Identify, client_ip};
use crate::error::{ApiError, ApiResult};

fn text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// A host's ports share their cookies, so two servers on one host need two names.
fn cookie_name(headers: &HeaderMap) -> String {
    let port =
        text(headers, header::HOST).and_then(|host| host.rsplit_once(':')?.1.parse::<u16>().ok());
    port.map_or("wardroom".into(), |port| format!("wardroom-{port}"))
}

/// `SameSite` does not tell one port, or one subdomain, from another. This does.
fn check_origin(head: &Parts) -> ApiResult<()> {
    let headers = &head.headers;
    let is_own = match (text(headers, "sec-fetch-site"), text(headers, header::ORIGIN)) {
        // The browser's own verdict holds behind a proxy that changes `Host`.
        (Some("same-origin"), Some(_)) => true,
        (Some("same-site" | "cross-site"), _) => false,
        (_, Some(origin)) => origin
            .split_once("://")
            .is_some_and(|(_, host)| Some(host) == text(headers, header::HOST)),
        (_, None) => head.method.is_safe(),
    };
    let why =
        "a session's cookie works only from wardroom's own pages; send a bearer token instead";
    is_own.then_some(()).ok_or_else(|| ApiError::new(StatusCode::FORBIDDEN, "wrong_origin", why))
}

/// The token in the session's cookie, if there is one.
pub(crate) fn token(head: &Parts) -> ApiResult<Option<Secret>> {
    let name = cookie_name(&head.headers);
    let lines = head.headers.get_all(header::COOKIE);
    // Another program on this host may have set a cookie that is not ASCII.
    let cookies =
        lines.iter().flat_map(|line| Cookie::split_parse(String::from_utf8_lossy(line.as_bytes())));
    let found = cookies.flatten().find(|cookie| cookie.name() == name);
    found.map(|cookie| check_origin(head).map(|()| Secret::new(cookie.value()))).transpose()
}

/// A caller on one of our own pages, logged in or not.
pub(crate) struct Browser {
    pub(crate) bridge: Bridge,
    pub(crate) ip: IpAddr,
    pub(crate) token: Option<Secret>,
    cookie_name: String,
    is_secure: bool,
}

impl Identify for Browser {
    const ACCESS: Access = Access::Open;

    async fn identify(bridge: Bridge, head: &Parts, _: &mut Body) -> ApiResult<Self> {
        check_origin(head)?;
        let is_secure =
            text(&head.headers, header::ORIGIN).is_some_and(|origin| origin.starts_with("https:"));
        let cookie_name = cookie_name(&head.headers);
        Ok(Self {
            ip: client_ip(&bridge, head)?,
            bridge,
            token: token(head)?,
            cookie_name,
            is_secure,
        })
    }
}

pub(crate) type SetCookie = [(HeaderName, String); 1];

impl Browser {
    pub(crate) fn remember(self, token: &Secret, until: Timestamp) -> SetCookie {
        let seconds =
            until.as_seconds() - Timestamp::from(std::time::SystemTime::now()).as_seconds();
        self.set_cookie(token.expose(), seconds)
    }

    pub(crate) fn forget(self) -> SetCookie {
        self.set_cookie("", 0)
    }

    fn set_cookie(self, value: &str, seconds: i64) -> SetCookie {
        let cookie = Cookie::build((self.cookie_name, value))
            .path(PREFIX)
            .http_only(true)
            .same_site(SameSite::Strict)
            .secure(self.is_secure)
            .max_age(cookie::time::Duration::seconds(seconds));
        [(header::SET_COOKIE, cookie.to_string())]
    }
}
