//! Each protocol against a mock on loopback. The shapes are those of each provider's API
//! reference and its own Python SDK.

#![allow(clippy::unwrap_used, reason = "these are tests' helpers")]

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode, Uri};
use serde_json::{Value, json};
use wardroom_llm::{Backend, Cause, Gateway, Key, Prompt, Provider};

const PROMPT: Prompt = Prompt { system: "be brief", user: "hello" };
const PROTOCOLS: [Provider; 5] =
    [Provider::Anthropic, Provider::Bedrock, Provider::Gemini, Provider::Ollama, Provider::OpenAi];

/// Status 0 never answers.
type Answer = (u16, &'static str, Value);
type Seen = Arc<Mutex<Vec<(String, HeaderMap, String)>>>;

async fn mock(provider: Provider, script: Vec<Answer>) -> (Backend, Seen) {
    let (seen, script) = (Seen::default(), Arc::new(Mutex::new(VecDeque::from(script))));
    let log = seen.clone();
    let answer = async move |uri: Uri, headers: HeaderMap, body: String| {
        log.lock().unwrap().push((uri.to_string(), headers, body));
        let (status, retry_after, body) = script.lock().unwrap().pop_front().unwrap();
        let Ok(status) = StatusCode::from_u16(status) else { return std::future::pending().await };
        (status, [("retry-after", retry_after), ("location", "/elsewhere")], axum::Json(body))
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut backend = Backend::new("main", provider);
    (backend.base_url, backend.model) =
        (format!("http://{}", listener.local_addr().unwrap()), "m:1".into());
    if provider == Provider::Bedrock {
        (backend.region, backend.aws_key_id, backend.aws_secret_key) =
            ("eu-west-1".into(), Key("AKID".into()), Key("s3cret".into()));
    } else {
        backend.api_key = Key("s3cret".into());
    }
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
    (backend, seen)
}

fn reply(provider: Provider, parts: &[&str]) -> Answer {
    let blocks: Vec<_> = parts.iter().map(|text| json!({"text": text})).collect();
    let body = match provider {
        Provider::Anthropic => {
            let content: Vec<_> =
                parts.iter().map(|text| json!({"type": "text", "text": text})).collect();
            json!({"id": "msg_1", "type": "message", "role": "assistant", "model": "m", "content": content, "stop_reason": "end_turn", "usage": {"input_tokens": 1, "output_tokens": 1}})
        }
        Provider::Bedrock => {
            json!({"output": {"message": {"role": "assistant", "content": blocks}}, "stopReason": "end_turn"})
        }
        Provider::Gemini => {
            json!({"candidates": [{"content": {"role": "model", "parts": blocks}, "finishReason": "STOP"}]})
        }
        Provider::Ollama => {
            json!({"model": "m", "message": {"role": "assistant", "content": parts.concat()}, "done": true, "done_reason": "stop"})
        }
        _ => {
            json!({"object": "chat.completion", "choices": [{"index": 0, "message": {"role": "assistant", "content": parts.concat(), "refusal": null}, "finish_reason": "stop"}]})
        }
    };
    (200, "", body)
}

fn failure(provider: Provider, status: u16, retry_after: &'static str) -> Answer {
    let message = "no luck for s3cret";
    let body = match provider {
        Provider::Anthropic => {
            json!({"type": "error", "error": {"type": "api_error", "message": message}})
        }
        Provider::Bedrock => json!({"message": message}),
        Provider::Ollama => json!({"error": message}),
        _ => json!({"error": {"code": status, "message": message}}),
    };
    (status, retry_after, body)
}

/// The outcome, and how many requests it took.
async fn complete(provider: Provider, script: Vec<Answer>) -> (String, usize) {
    let (backend, seen) = mock(provider, script).await;
    let outcome = Gateway::default().complete(&backend, &PROMPT).await;
    (outcome.unwrap_or_else(|error| error.to_string()), seen.lock().unwrap().len())
}

#[tokio::test]
async fn every_provider_is_asked_in_its_own_way() {
    for &provider in Provider::ALL {
        let (backend, seen) = mock(provider, vec![reply(provider, &["hi ", "there"])]).await;
        assert_eq!(Gateway::default().complete(&backend, &PROMPT).await.unwrap(), "hi there");
        let (path, headers, body) = seen.lock().unwrap().remove(0);
        let (expected, header, start, system) = match provider {
            Provider::Anthropic => ("/v1/messages", "x-api-key", "s3cret", "/system"),
            Provider::Bedrock => (
                "/model/m%3A1/converse",
                "authorization",
                "AWS4-HMAC-SHA256 Credential=AKID/",
                "/system/0/text",
            ),
            Provider::Gemini => (
                "/v1beta/models/m:1:generateContent",
                "x-goog-api-key",
                "s3cret",
                "/systemInstruction/parts/0/text",
            ),
            Provider::Ollama => {
                ("/api/chat", "content-type", "application/json", "/messages/0/content")
            }
            _ => ("/v1/chat/completions", "authorization", "Bearer s3cret", "/messages/0/content"),
        };
        assert_eq!(path, expected);
        assert!(
            headers[header].to_str().unwrap().starts_with(start) && body.contains("hello"),
            "{headers:?}"
        );
        assert_eq!(
            serde_json::from_str::<Value>(&body).unwrap().pointer(system).unwrap(),
            "be brief"
        );
    }
}

#[tokio::test]
async fn an_empty_answer_is_an_error() {
    for provider in PROTOCOLS {
        assert_eq!(
            complete(provider, vec![reply(provider, &[])]).await,
            ("the backend main gave an empty answer".into(), 1),
            "{provider:?}"
        );
    }
}

#[tokio::test]
async fn a_refusal_is_an_error_and_is_not_retried() {
    let with = |provider, path: &str, value: Value| {
        let mut answer = reply(provider, &["partial"]);
        *answer.2.pointer_mut(path).unwrap() = value;
        (provider, answer)
    };
    for (provider, answer) in [
        with(Provider::Anthropic, "/stop_reason", json!("refusal")),
        with(Provider::Bedrock, "/stopReason", json!("guardrail_intervened")),
        with(Provider::Gemini, "/candidates/0", json!({"finishReason": "SAFETY"})),
        with(Provider::Gemini, "", json!({"promptFeedback": {"blockReason": "SAFETY"}})),
        with(Provider::OpenAi, "/choices/0/finish_reason", json!("content_filter")),
        with(
            Provider::OpenAi,
            "/choices/0/message",
            json!({"content": null, "refusal": "I cannot"}),
        ),
    ] {
        let (outcome, tries) = complete(provider, vec![answer.clone()]).await;
        assert!(
            outcome.starts_with("the backend main refused to answer: ") && tries == 1,
            "{answer:?}: {outcome}"
        );
    }
    // Ollama has no refusal but an error.
    assert_eq!(complete(Provider::Ollama, vec![failure(Provider::Ollama, 400, "")]).await.1, 1);
}

#[tokio::test]
async fn a_passing_failure_is_retried_as_the_provider_asks() {
    for provider in PROTOCOLS {
        let (fail, fine) =
            (|status, wait| failure(provider, status, wait), reply(provider, &["ok"]));
        let past = "Wed, 21 Oct 2015 07:28:00 GMT";
        assert_eq!(
            complete(provider, vec![fail(429, past), fail(500, "0"), fine.clone()]).await,
            ("ok".into(), 3)
        );
        let expected = "the backend main answered 500 Internal Server Error: no luck for ***";
        assert_eq!(complete(provider, vec![fail(500, "0"); 4]).await, (expected.into(), 3));
        for lasting in [fail(429, "3600"), fail(401, ""), fail(307, "")] {
            let (outcome, tries) = complete(provider, vec![lasting.clone(), fine.clone()]).await;
            assert!(outcome.contains(&lasting.0.to_string()) && tries == 1, "{outcome}");
        }
    }
}

#[tokio::test]
async fn a_silent_provider_times_out() {
    for provider in PROTOCOLS {
        let backend = Backend {
            timeout_seconds: Some(1),
            ..mock(provider, vec![(0, "", Value::Null)]).await.0
        };
        let error = Gateway::default().complete(&backend, &PROMPT).await.unwrap_err();
        assert!(matches!(error.cause, Cause::Timeout(_)), "{error}");
    }
}

#[tokio::test]
async fn models_are_listed_through_every_page_and_filtered() {
    let ids =
        |field: &str, ids: &[&str]| ids.iter().map(|id| json!({field: id})).collect::<Vec<_>>();
    let (first, second) = (["other", "good-1"], ["good-preview", "good-2"]);
    for (provider, pages, last_path) in [
        (
            Provider::Anthropic,
            vec![
                json!({"data": ids("id", &first), "has_more": true, "last_id": "good-1"}),
                json!({"data": ids("id", &second), "has_more": false, "last_id": "good-2"}),
            ],
            "/v1/models?after_id=good-1",
        ),
        (
            Provider::Gemini,
            vec![
                json!({"models": [{"name": "models/good-1"}, {"name": "models/good-embed", "supportedGenerationMethods": ["embedContent"]}], "nextPageToken": "a=="}),
                json!({"models": ids("name", &second)}),
            ],
            "/v1beta/models?pageToken=a%3D%3D",
        ),
        (
            Provider::Bedrock,
            vec![
                json!({"modelSummaries": ids("modelId", &first)}),
                json!({"inferenceProfileSummaries": [], "nextToken": "t"}),
                json!({"inferenceProfileSummaries": ids("inferenceProfileId", &second)}),
            ],
            "/inference-profiles?nextToken=t",
        ),
        (
            Provider::Ollama,
            vec![json!({"models": ids("name", &[first, second].concat())})],
            "/api/tags",
        ),
        (
            Provider::OpenAi,
            vec![json!({"object": "list", "data": ids("id", &[first, second].concat())})],
            "/v1/models",
        ),
        (Provider::Together, vec![json!(ids("id", &[first, second].concat()))], "/v1/models"),
    ] {
        let pages: Vec<_> = pages.into_iter().map(|page| (200, "", page)).collect();
        let (mut backend, seen) =
            mock(provider, [pages.clone(), pages, vec![reply(provider, &["ok"])]].concat()).await;
        (backend.allow, backend.block, backend.model) =
            (vec!["(?i)^GOOD".into()], vec!["preview".into()], String::new());
        let models = Gateway::default().models(&backend).await.unwrap();
        assert_eq!(models.iter().map(|model| &*model.id).collect::<Vec<_>>(), ["good-1", "good-2"]);
        assert_eq!(seen.lock().unwrap().last().unwrap().0, last_path);

        Gateway::default().complete(&backend, &PROMPT).await.unwrap();
        let (path, _, body) = seen.lock().unwrap().pop().unwrap();
        assert!((path + &body).contains("good-1"));
    }
}
