//! Listing a backend's models, through every page.

use percent_encoding::utf8_percent_encode;
use reqwest::RequestBuilder;
use serde_json::Value;
use wardroom_proto::llm::{Model, Protocol};

use crate::backend::BackendCalls;
use crate::http::fetch_json;
use crate::{Backend, Cause, Http, bedrock};

const MAX_PAGES: usize = 100;

/// Where a listing is, and the names of its fields.
struct Listing {
    path: &'static str,
    items: &'static str,
    id: &'static str,
    name: &'static str,
    /// The field that points to the next page, and the parameter that takes it.
    next: [&'static str; 2],
}

fn listings(protocol: Protocol) -> &'static [Listing] {
    match protocol {
        Protocol::Anthropic => &[Listing {
            path: "models",
            items: "data",
            id: "id",
            name: "display_name",
            next: ["last_id", "after_id"],
        }],
        Protocol::OpenAi => &[Listing {
            path: "models",
            items: "data",
            id: "id",
            name: "name",
            next: ["last_id", "after"],
        }],
        Protocol::Gemini => &[Listing {
            path: "models",
            items: "models",
            id: "name",
            name: "displayName",
            next: ["nextPageToken", "pageToken"],
        }],
        Protocol::Ollama => &[Listing {
            path: "api/tags",
            items: "models",
            id: "name",
            name: "model",
            next: ["", ""],
        }],
        // Newer models are reached only through an inference profile.
        Protocol::Bedrock => &[
            Listing {
                path: "foundation-models",
                items: "modelSummaries",
                id: "modelId",
                name: "modelName",
                next: ["", ""],
            },
            Listing {
                path: "inference-profiles",
                items: "inferenceProfileSummaries",
                id: "inferenceProfileId",
                name: "inferenceProfileName",
                next: ["nextToken", "nextToken"],
            },
        ],
    }
}

fn request(http: &Http, backend: &Backend, path: &str) -> Result<RequestBuilder, Cause> {
    let url = backend.url(path);
    let key = &backend.api_key.0;
    let get = || Ok::<_, Cause>(http.client_for(&url)?.get(&url));
    Ok(match backend.provider.protocol() {
        Protocol::Bedrock => bedrock::request(http, backend, "bedrock", path, None)?,
        Protocol::Anthropic => {
            get()?.header("x-api-key", key).header("anthropic-version", "2023-06-01")
        }
        Protocol::Gemini => get()?.header("x-goog-api-key", key),
        _ if key.is_empty() => get()?,
        _ => get()?.bearer_auth(key),
    })
}

/// Leaves out a model that says it cannot be asked for text.
fn can_complete(item: &Value) -> bool {
    let needs = [
        ("supportedGenerationMethods", "generateContent"),
        ("outputModalities", "TEXT"),
        ("inferenceTypesSupported", "ON_DEMAND"),
    ];
    needs.iter().all(|(field, word)| {
        item[field].as_array().is_none_or(|words| words.iter().any(|each| each == word))
    })
}

pub(crate) async fn list(http: &Http, backend: &Backend) -> Result<Vec<Model>, Cause> {
    let mut models = Vec::new();
    for (index, listing) in listings(backend.provider.protocol()).iter().enumerate() {
        match read(http, backend, listing).await {
            // Keys may be allowed the first listing and not the second.
            Err(Cause::Status { status, .. })
                if index > 0 && matches!(status.as_u16(), 403 | 404) => {}
            more => models.extend(more?),
        }
    }
    Ok(models)
}

async fn read(http: &Http, backend: &Backend, listing: &Listing) -> Result<Vec<Model>, Cause> {
    let mut models = Vec::new();
    let mut path = listing.path.to_owned();
    let [pointer, parameter] = listing.next;
    for _ in 0..MAX_PAGES {
        let page = fetch_json(request(http, backend, &path)?).await?;
        // Together answers with the bare list.
        let items = page.as_array().or(page[listing.items].as_array());
        for item in items.into_iter().flatten().filter(|item| can_complete(item)) {
            let text = |field: &str| item[field].as_str().map(String::from);
            let id =
                item[listing.id].as_str().ok_or(Cause::Unreadable("a model has no id".into()))?;
            let id = if backend.provider.protocol() == Protocol::Gemini {
                id.trim_start_matches("models/")
            } else {
                id
            };
            models.push(Model {
                id: id.into(),
                name: text(listing.name),
                description: text("description"),
            });
        }
        match page[pointer].as_str().filter(|next| !next.is_empty() && page["has_more"] != false) {
            Some(next) => {
                path = format!(
                    "{}?{parameter}={}",
                    listing.path,
                    utf8_percent_encode(next, bedrock::RESERVED)
                )
            }
            None => return Ok(models),
        }
    }
    Err(Cause::Unreadable(format!("its list of models goes on past {MAX_PAGES} pages")))
}
