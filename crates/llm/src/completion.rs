//! One completion through `genai`, for every protocol but Bedrock's.

use genai::adapter::AdapterKind;
use genai::chat::{ChatOptions, ChatRequest, StopReason};
use genai::resolver::{AuthData, Endpoint};
use genai::{ModelIden, ServiceTarget, webc};
use serde_json::Value;
use wardroom_proto::llm::Protocol;

use crate::backend::BackendCalls;
use crate::{Backend, Cause, Http, Prompt};

/// Anthropic needs a limit, and refuses a large one unless the answer is streamed.
const ANTHROPIC_MAX_TOKENS: u32 = 4096;

pub(crate) async fn chat(
    http: &Http,
    backend: &Backend,
    model: &str,
    prompt: &Prompt<'_>,
) -> Result<String, Cause> {
    let options = ChatOptions::default().with_capture_raw_body(true);
    let (adapter, options) = match backend.provider.protocol() {
        Protocol::Anthropic => {
            (AdapterKind::Anthropic, options.with_max_tokens(ANTHROPIC_MAX_TOKENS))
        }
        Protocol::Gemini => (AdapterKind::Gemini, options),
        Protocol::Ollama => (AdapterKind::Ollama, options),
        Protocol::OpenAi | Protocol::Bedrock => (AdapterKind::OpenAI, options),
    };
    // With less than a whole target, genai would guess one, and look for keys in the environment.
    let target = ServiceTarget {
        endpoint: Endpoint::from_owned(backend.url("")),
        auth: AuthData::from_single(&backend.api_key.0),
        model: ModelIden::new(adapter, model),
    };
    let client = genai::Client::builder().with_reqwest(http.client_for(&backend.url(""))?.clone());
    let mut request = ChatRequest::from_user(prompt.user);
    request.system = Some(prompt.system.to_owned()).filter(|system| !system.is_empty());
    let response = client
        .build()
        .map_err(cause)?
        .exec_chat(target, request, Some(&options))
        .await
        .map_err(cause)?;
    match (response.captured_raw_body.as_ref().and_then(refusal), &response.stop_reason) {
        (Some(refused), _) => Err(refused),
        (_, Some(StopReason::ContentFilter(reason))) => Err(Cause::Refused(reason.clone())),
        _ => Ok(response.texts().concat()),
    }
}

/// The refusals that genai does not know: OpenAI's, and Gemini's of a prompt.
fn refusal(body: &Value) -> Option<Cause> {
    let reason = ["/choices/0/message/refusal", "/promptFeedback/blockReason"]
        .iter()
        .find_map(|path| body.pointer(path)?.as_str());
    reason.filter(|reason| !reason.is_empty()).map(|reason| Cause::Refused(reason.into()))
}

/// genai's own messages repeat the whole prompt.
fn cause(error: genai::Error) -> Cause {
    use genai::Error::{ChatResponse, ChatResponseGeneration, NoChatResponse, WebModelCall};
    let without_text = |body: &Value| {
        let reason = ["/candidates/0/finishReason", "/finishReason"]
            .iter()
            .find_map(|path| body.pointer(path)?.as_str());
        refusal(body).unwrap_or(match reason.map(|reason| StopReason::from(reason.to_owned())) {
            Some(StopReason::ContentFilter(reason)) => Cause::Refused(reason),
            Some(_) => Cause::Empty,
            None => Cause::Unreadable("it holds no message".into()),
        })
    };
    match error {
        WebModelCall {
            webc_error: webc::Error::ResponseFailedStatus { status, body, headers },
            ..
        } => Cause::of_status(status, &headers, &body),
        WebModelCall { webc_error: webc::Error::Reqwest(error), .. } => error.into(),
        WebModelCall { .. } => Cause::Unreadable("it is not JSON".into()),
        ChatResponseGeneration { response_body, .. } => without_text(&response_body),
        ChatResponse { body, .. } => without_text(&body),
        NoChatResponse { .. } => Cause::Empty,
        other => Cause::Unreadable(other.to_string()),
    }
}
