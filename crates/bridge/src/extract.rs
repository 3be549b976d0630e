//! Extractors whose failures have the API's own error shape.

use std::fmt::Display;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{ConnectInfo, FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use wardroom_proto::Secret;
use wardroom_service::{Refusal, Session};

use crate::error::{ApiError, ApiResult};
use crate::{Bridge, browser};

/// Room for the longest text and `meta`, escaped.
pub(crate) const MAX_BODY_BYTES: usize = 1024 * 1024;
const TIME_FOR_BODY: Duration = Duration::from_secs(10);

/// The session of the bearer token, or else of a browser's cookie.
pub(crate) struct Auth(pub(crate) Session);

/// Like [`Auth`], but also takes `?token=`, since a browser's `EventSource` sends no headers.
pub(crate) struct StreamAuth(pub(crate) Session);

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Token {
    token: Option<Secret>,
}

fn bearer(parts: &Parts) -> Option<Secret> {
    let value = parts.headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = value.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| Secret::new(token.trim()))
}

async fn session(bridge: &Bridge, parts: &Parts, in_query: Option<Secret>) -> ApiResult<Session> {
    let token = match in_query.or_else(|| bearer(parts)) {
        Some(token) => token,
        None => browser::token(parts)?.ok_or(Refusal::Unauthenticated)?,
    };
    Ok(bridge.service.authenticate(&token).await?)
}

impl FromRequestParts<Bridge> for Auth {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, bridge: &Bridge) -> ApiResult<Self> {
        session(bridge, parts, None).await.map(Self)
    }
}

impl FromRequestParts<Bridge> for StreamAuth {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, bridge: &Bridge) -> ApiResult<Self> {
        let Query(Token { token }) = Query::from_request_parts(parts, bridge).await?;
        session(bridge, parts, token).await.map(Self)
    }
}

pub(crate) struct IdempotencyKey(pub(crate) Option<String>);

impl FromRequestParts<Bridge> for IdempotencyKey {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &Bridge) -> ApiResult<Self> {
        let key = parts.headers.get("idempotency-key");
        Ok(Self(key.map(|key| String::from_utf8_lossy(key.as_bytes()).into())))
    }
}

/// A JSON body, whatever its declared type. No body reads as `{}`.
pub(crate) struct Body<T>(pub(crate) T);

impl<T: DeserializeOwned> FromRequest<Bridge> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, bridge: &Bridge) -> ApiResult<Self> {
        let bytes = read_body(request, bridge).await?;
        let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        let unreadable =
            |why: &dyn Display| ApiError::invalid(format!("cannot read the JSON body: {why}"));
        let mut value: Value = serde_json::from_slice(if json.is_empty() { b"{}" } else { json })
            .map_err(|error| unreadable(&error))?;
        let fields = value.as_object_mut().ok_or_else(|| unreadable(&"it must be an object"))?;
        refuse_team(fields.remove("team").as_ref().and_then(Value::as_str))?;
        serde_path_to_error::deserialize(value).map(Self).map_err(|error| unreadable(&error))
    }
}

/// A body as it came, for a signature to be checked against.
pub(crate) struct RawBody(pub(crate) Bytes);

impl FromRequest<Bridge> for RawBody {
    type Rejection = ApiError;

    async fn from_request(request: Request, bridge: &Bridge) -> ApiResult<Self> {
        read_body(request, bridge).await.map(Self)
    }
}

async fn read_body(request: Request, bridge: &Bridge) -> ApiResult<Bytes> {
    let read = tokio::time::timeout(TIME_FOR_BODY, Bytes::from_request(request, bridge)).await;
    let read = read.map_err(|_| {
        let why = format!("the request's body must arrive within {TIME_FOR_BODY:?}");
        ApiError::new(StatusCode::REQUEST_TIMEOUT, "too_slow", why)
    })?;
    read.map_err(|error| match error.status() {
        StatusCode::PAYLOAD_TOO_LARGE => {
            Refusal::TooLarge { what: "request body", limit: MAX_BODY_BYTES }.into()
        }
        _ => ApiError::invalid(error.body_text()),
    })
}

/// Whoever names a team counts on an isolation that would not be there.
pub(crate) fn refuse_team(team: Option<&str>) -> ApiResult<()> {
    match team {
        None | Some("") => Ok(()),
        Some(_) => Err(ApiError::invalid(
            "`team` is not supported; use private channels, and keys with pub: and sub: scopes",
        )),
    }
}

/// The address that a request came from, through any trusted proxies.
pub(crate) struct ClientIp(pub(crate) IpAddr);

impl FromRequestParts<Bridge> for ClientIp {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, bridge: &Bridge) -> ApiResult<Self> {
        let peer = parts.extensions.get::<ConnectInfo<SocketAddr>>();
        let mut ip =
            peer.ok_or(Refusal::Internal("the request has no address".into()))?.ip().to_canonical();
        let lists = parts.headers.get_all("x-forwarded-for").iter().rev();
        // Each proxy adds its own client at the end. What comes before that, anyone can write.
        for hop in lists.flat_map(|list| list.as_bytes().rsplit(|byte| *byte == b',')) {
            let hop = String::from_utf8_lossy(hop.trim_ascii());
            let earlier =
                hop.parse().or_else(|_| hop.parse().map(|address: SocketAddr| address.ip()));
            match earlier {
                Ok(earlier)
                    if bridge.settings.trusted_proxies.iter().any(|net| net.contains(&ip)) =>
                {
                    ip = earlier.to_canonical()
                }
                _ => break,
            }
        }
        Ok(Self(ip))
    }
}

macro_rules! parts_extractor {
    ($name:ident) => {
        pub(crate) struct $name<T>(pub(crate) T);

        impl<T: DeserializeOwned + Send> FromRequestParts<Bridge> for $name<T> {
            type Rejection = ApiError;

            async fn from_request_parts(parts: &mut Parts, bridge: &Bridge) -> ApiResult<Self> {
                match axum::extract::$name::from_request_parts(parts, bridge).await {
                    Ok(axum::extract::$name(value)) => Ok(Self(value)),
                    Err(error) => Err(ApiError::invalid(error.body_text())),
                }
            }
        }
    };
}

parts_extractor!(Path);
parts_extractor!(Query);
