//! Extractors whose failures have the API's own error shape.

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use wardroom_ircd::Refusal;
use wardroom_proto::Secret;
use wardroom_service::Session;

use crate::Bridge;
use crate::error::{ApiError, ApiResult};

/// Room for the longest text and `meta`, escaped.
pub(crate) const MAX_BODY_BYTES: usize = 1024 * 1024;

/// The session of the bearer token.
pub(crate) struct Auth(pub(crate) Session);

/// Like [`Auth`], but also takes `?token=`, since a browser's `EventSource` sends no headers.
pub(crate) struct StreamAuth(pub(crate) Session);

fn bearer(parts: &Parts) -> Option<Secret> {
    let value = parts.headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = value.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| Secret::new(token.trim()))
}

async fn session(bridge: &Bridge, token: Option<Secret>) -> ApiResult<Session> {
    Ok(bridge.service.authenticate(&token.ok_or(Refusal::Unauthenticated)?).await?)
}

impl FromRequestParts<Bridge> for Auth {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, bridge: &Bridge) -> ApiResult<Self> {
        session(bridge, bearer(parts)).await.map(Self)
    }
}

impl FromRequestParts<Bridge> for StreamAuth {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, bridge: &Bridge) -> ApiResult<Self> {
        #[derive(Deserialize)]
        struct Token {
            token: Option<Secret>,
        }
        let Query(Token { token }) = Query::from_request_parts(parts, bridge).await?;
        session(bridge, token.or_else(|| bearer(parts))).await.map(Self)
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
        let bytes = Bytes::from_request(request, bridge).await.map_err(|error| {
            if error.status() == StatusCode::PAYLOAD_TOO_LARGE {
                Refusal::TooLarge { what: "request body", limit: MAX_BODY_BYTES }
            } else {
                Refusal::Invalid(error.body_text())
            }
        })?;
        let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        serde_json::from_slice(if json.is_empty() { b"{}" } else { json })
            .map(Self)
            .map_err(|error| ApiError::invalid(format!("cannot read the JSON body: {error}")))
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
