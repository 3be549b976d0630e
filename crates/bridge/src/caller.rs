//! Who is calling. A handler's first argument is one of these types.

use std::net::{IpAddr, SocketAddr};

use axum::body::Body;
use axum::extract::ConnectInfo;
use axum::http::header;
use axum::http::request::Parts;
use wardroom_proto::Secret;
use wardroom_service::{Refusal, Session};

use crate::error::ApiResult;
use crate::{Bridge, browser};

/// What the OpenAPI document says that a caller must show.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Open,
    Bearer,
    BearerOrQuery,
}

pub(crate) trait Identify: Sized + Send + 'static {
    const ACCESS: Access;

    /// Only a caller whose endpoint declares no body may take `body`.
    fn identify(
        bridge: Bridge,
        head: &Parts,
        body: &mut Body,
    ) -> impl Future<Output = ApiResult<Self>> + Send;
}

/// A caller with a bearer token, or else with a browser's cookie.
pub(crate) struct Caller {
    pub(crate) bridge: Bridge,
    pub(crate) session: Session,
}

impl Caller {
    /// A token that came in the query wins over the others.
    pub(crate) async fn new(
        bridge: Bridge,
        head: &Parts,
        in_query: Option<Secret>,
    ) -> ApiResult<Self> {
        let token = match in_query.or_else(|| bearer(head)) {
            Some(token) => token,
            None => browser::token(head)?.ok_or(Refusal::Unauthenticated)?,
        };
        Ok(Self { session: bridge.service.authenticate(&token).await?, bridge })
    }
}

impl Identify for Caller {
    const ACCESS: Access = Access::Bearer;

    async fn identify(bridge: Bridge, head: &Parts, _: &mut Body) -> ApiResult<Self> {
        Self::new(bridge, head, None).await
    }
}

/// A caller who needs no token.
pub(crate) struct Anonymous {
    pub(crate) bridge: Bridge,
    pub(crate) ip: IpAddr,
}

impl Identify for Anonymous {
    const ACCESS: Access = Access::Open;

    async fn identify(bridge: Bridge, head: &Parts, _: &mut Body) -> ApiResult<Self> {
        Ok(Self { ip: client_ip(&bridge, head)?, bridge })
    }
}

fn bearer(head: &Parts) -> Option<Secret> {
    let value = head.headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = value.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| Secret::new(token.trim()))
}

/// Finds the address that a request came from, through any trusted proxies.
pub(crate) fn client_ip(bridge: &Bridge, head: &Parts) -> ApiResult<IpAddr> {
    let peer = head.extensions.get::<ConnectInfo<SocketAddr>>();
    let mut ip =
        peer.ok_or(Refusal::Internal("the request has no address".into()))?.ip().to_canonical();
    let lists = head.headers.get_all("x-forwarded-for").iter().rev();
    // Each proxy adds its own client at the end. Anyone can write what comes before that.
    for hop in lists.flat_map(|list| list.as_bytes().rsplit(|byte| *byte == b',')) {
        let hop = String::from_utf8_lossy(hop.trim_ascii());
        let earlier = hop.parse().or_else(|_| hop.parse().map(|address: SocketAddr| address.ip()));
        let is_trusted = bridge.settings.trusted_proxies.iter().any(|net| net.contains(&ip));
        match earlier {
            Ok(earlier) if is_trusted => ip = earlier.to_canonical(),
            _ => break,
        }
    }
    Ok(ip)
}
