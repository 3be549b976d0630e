//! MCP over Streamable HTTP. It keeps no session, so every request brings its own token.

use std::sync::Arc;

use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, header};
use axum::response::Response;
use axum::{Extension, Router};
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use serde_json::Value;
use tower_service::Service;
use wardroom_service::Refusal;

use crate::Bridge;
use crate::error::ApiResult;
use crate::extract::{Auth, RawBody};
use crate::mcp::{Api, Tools};

/// The REST routes.
#[derive(Clone)]
pub(super) struct Routes(pub(super) Router);

/// Calls them in this process, with one caller's token.
#[derive(Clone)]
struct Direct(Routes, HeaderValue);

impl Api for Direct {
    async fn call(&self, method: Method, path: String, body: Value) -> Result<Value, String> {
        let request = Request::builder().method(method).uri(format!("/v1/{path}"));
        let request =
            request.header(header::AUTHORIZATION, &self.1).body(Body::from(body.to_string()));
        let Ok(response) = self.0.0.clone().call(request.map_err(|error| error.to_string())?).await;
        let is_success = response.status().is_success();
        let body =
            to_bytes(response.into_body(), usize::MAX).await.map_err(|error| error.to_string())?;
        let body: Value = serde_json::from_slice(&body).unwrap_or_default();
        if is_success { Ok(body) } else { Err(body["error"].as_str().unwrap_or_default().into()) }
    }
}

pub(super) async fn serve(
    State(bridge): State<Bridge>,
    Auth(session): Auth,
    Extension(routes): Extension<Routes>,
    mut headers: HeaderMap,
    RawBody(body): RawBody,
) -> ApiResult<Response> {
    let api =
        Direct(routes, headers.remove(header::AUTHORIZATION).ok_or(Refusal::Unauthenticated)?);
    let nick = session.agent(None).await.ok().map(|me| me.nick);
    // scuttlebot's clients send neither.
    headers.insert(header::ACCEPT, HeaderValue::from_static("application/json, text/event-stream"));
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
    let mut request = Request::new(Body::from(body));
    (*request.method_mut(), *request.headers_mut()) = (Method::POST, headers);
    // The token is what keeps strangers out, under any host name. No web page has business here.
    let config = StreamableHttpServerConfig::default()
        .with_legacy_session_mode(false)
        .with_json_response(true)
        .with_cancellation_token(bridge.shutdown.child_token())
        .disable_allowed_hosts()
        .enforce_origin_validation();
    let tools = move || Ok(Tools::new(api.clone(), nick.clone()));
    let service =
        StreamableHttpService::new(tools, Arc::new(NeverSessionManager::default()), config);
    Ok(service.handle(request).await.map(Body::new))
}
