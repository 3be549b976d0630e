//! The web UI's files, from inside the binary.

use axum::Router;
use axum::extract::Path;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use rust_embed::Embed;

use crate::Bridge;

/// Only the policy named `markdown` may turn a string into HTML.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types markdown";
const PAGE: &str = "index.html";

#[derive(Embed)]
#[folder = "ui"]
struct Files;

pub(crate) fn routes() -> Router<Bridge> {
    let to_page = get(async || (StatusCode::FOUND, [(header::LOCATION, "/ui/")]));
    let page = get(async |headers: HeaderMap| file(PAGE, &headers));
    Router::new()
        .route("/", to_page.clone())
        .route("/ui", to_page)
        .route("/ui/", page.clone())
        // Each view has an address of its own, and the page draws them all.
        .route("/ui/{*view}", page)
        .route(
            "/ui/files/{*name}",
            get(async |Path(name): Path<String>, headers: HeaderMap| file(&name, &headers)),
        )
}

fn media_type(name: &str) -> Option<&'static str> {
    match name.rsplit_once('.')?.1 {
        "html" => Some("text/html; charset=utf-8"),
        "js" => Some("text/javascript; charset=utf-8"),
        "css" => Some("text/css; charset=utf-8"),
        "svg" => Some("image/svg+xml"),
        _ => None,
    }
}

fn file(name: &str, request: &HeaderMap) -> Response {
    let Some((file, media_type)) = Files::get(name).zip(media_type(name)) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let tag = format!("\"{}\"", hex::encode(&file.metadata.sha256_hash()[..16]));
    let headers = [
        ("content-type", media_type),
        ("etag", &tag),
        ("cache-control", "no-cache"),
        ("content-security-policy", CONTENT_POLICY),
        ("cross-origin-opener-policy", "same-origin"),
        // With `no-referrer`, a browser would send `Origin: null`.
        ("referrer-policy", "same-origin"),
    ];
    if request.get(header::IF_NONE_MATCH).is_some_and(|known| *known == tag) {
        return (StatusCode::NOT_MODIFIED, headers).into_response();
    }
    (headers, file.data).into_response()
}

/// No answer is taken for another type, and none of the API's is kept on a shared computer's disk.
pub(crate) async fn guard(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, header::HeaderValue::from_static("nosniff"));
    headers.entry(header::CACHE_CONTROL).or_insert(header::HeaderValue::from_static("no-store"));
    response
}
