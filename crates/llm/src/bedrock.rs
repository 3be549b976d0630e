//! Amazon Bedrock. Keys come from the backend or from `AWS_*`, and never from a metadata service.

use std::time::SystemTime;

use aws_credential_types::Credentials;
use aws_sigv4::http_request::{SignableBody, SignableRequest, SigningSettings, sign};
use aws_sigv4::sign::v4::SigningParams;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Method, RequestBuilder};
use serde_json::json;

use crate::backend::BackendCalls;
use crate::http::fetch_json;
use crate::{Backend, Cause, Http, Prompt};

pub(crate) const RESERVED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

fn variable(backend: &Backend, name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| backend.is_trusted && !value.is_empty())
}

fn credentials(backend: &Backend) -> Option<Credentials> {
    let (id, secret, session) =
        if backend.aws_key_id.is_empty() || backend.aws_secret_key.is_empty() {
            let read = |name| variable(backend, name);
            (read("AWS_ACCESS_KEY_ID")?, read("AWS_SECRET_ACCESS_KEY")?, read("AWS_SESSION_TOKEN"))
        } else {
            (backend.aws_key_id.0.clone(), backend.aws_secret_key.0.clone(), None)
        };
    Some(Credentials::new(id, secret, session, None, "wardroom"))
}

/// `service` is the start of the host's name. With a body it is a POST.
pub(crate) fn request(
    http: &Http,
    backend: &Backend,
    service: &str,
    path: &str,
    body: Option<String>,
) -> Result<RequestBuilder, Cause> {
    let region = Some(backend.region.clone()).filter(|region| !region.is_empty());
    let region = region
        .or_else(|| variable(backend, "AWS_REGION"))
        .or_else(|| variable(backend, "AWS_DEFAULT_REGION"));
    let region = region.ok_or(Cause::Setup("give its `region`, or set AWS_REGION".into()))?;
    let url = match &*backend.base_url {
        "" => format!("https://{service}.{region}.amazonaws.com/{path}"),
        _ => backend.url(path),
    };
    let (method, body) = body.map_or((Method::GET, String::new()), |body| (Method::POST, body));
    let request = http
        .client_for(&url)?
        .request(method.clone(), &url)
        .header("content-type", "application/json");
    if !backend.api_key.is_empty() {
        return Ok(request.bearer_auth(&backend.api_key.0).body(body));
    }
    let missing =
        "give aws_key_id and aws_secret_key, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
    let identity = credentials(backend).ok_or(Cause::Setup(missing.into()))?.into();
    let unsigned = |error: &dyn std::error::Error| Cause::Setup(format!("cannot sign: {error}"));
    let params = SigningParams::builder().identity(&identity).region(&region).name("bedrock");
    let params = params
        .time(SystemTime::now())
        .settings(SigningSettings::default())
        .build()
        .map_err(|error| unsigned(&error))?;
    let signable = SignableRequest::new(
        method.as_str(),
        &url,
        std::iter::empty(),
        SignableBody::Bytes(body.as_bytes()),
    );
    let signed = signable
        .and_then(|signable| sign(signable, &params.into()))
        .map_err(|error| unsigned(&error))?;
    Ok(signed
        .output()
        .headers()
        .fold(request, |request, (name, value)| request.header(name, value))
        .body(body))
}

pub(crate) async fn converse(
    http: &Http,
    backend: &Backend,
    model: &str,
    prompt: &Prompt<'_>,
) -> Result<String, Cause> {
    let mut body = json!({"messages": [{"role": "user", "content": [{"text": prompt.user}]}]});
    if !prompt.system.is_empty() {
        body["system"] = json!([{"text": prompt.system}]);
    }
    let path = format!("model/{}/converse", utf8_percent_encode(model, RESERVED));
    let answer =
        fetch_json(request(http, backend, "bedrock-runtime", &path, Some(body.to_string()))?)
            .await?;
    if let Some(reason @ ("guardrail_intervened" | "content_filtered")) =
        answer["stopReason"].as_str()
    {
        return Err(Cause::Refused(reason.into()));
    }
    let blocks = answer["output"]["message"]["content"].as_array();
    let blocks = blocks.ok_or(Cause::Unreadable("it holds no message".into()))?;
    Ok(blocks.iter().filter_map(|block| block["text"].as_str()).collect())
}
