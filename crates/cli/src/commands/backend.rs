//! `wardroom backend`.

use anyhow::Context;
use serde_json::{Value, json};
use wardroom_proto::llm::*;

use super::output::{Output, inert, optional, table};
use super::remote::Remote;
use crate::exit::Failure;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List backends
    #[command(alias = "ls")]
    List,
    /// Show one backend, with its keys masked
    #[command(alias = "show")]
    Get { name: String },
    /// Add a backend
    #[command(alias = "create")]
    Add {
        name: String,
        /// anthropic, bedrock, gemini, ollama, openai, and others with OpenAI's API
        #[arg(long, alias = "backend")]
        provider: Provider,
        #[command(flatten)]
        fields: Fields,
    },
    /// Change a backend. A new address drops its stored keys
    Update {
        name: String,
        #[command(flatten)]
        fields: Fields,
    },
    /// Give a backend another name
    Rename { name: String, new_name: String },
    /// Delete a backend
    #[command(aliases = ["rm", "remove"])]
    Delete { name: String },
    /// List a backend's models
    Models { name: String },
    /// Ask a backend something, to see that it works
    Test {
        name: String,
        #[arg(default_value = "Say hello in five words.")]
        prompt: String,
    },
}

#[derive(clap::Args)]
pub(crate) struct Fields {
    /// `-` reads it from standard input
    #[arg(long, value_name = "KEY")]
    api_key: Option<String>,
    #[arg(long, value_name = "URL")]
    base_url: Option<String>,
    /// [default: the first that passes --allow and --block]
    #[arg(long)]
    model: Option<String>,
    #[arg(long)]
    region: Option<String>,
    #[arg(long, value_name = "ID")]
    aws_key_id: Option<String>,
    /// `-` reads it from standard input
    #[arg(long, value_name = "KEY")]
    aws_secret_key: Option<String>,
    /// A model's id must match one of these; it may be given again
    #[arg(long, value_name = "REGEX")]
    allow: Option<Vec<String>>,
    /// A model's id must match none of these; it may be given again
    #[arg(long, value_name = "REGEX")]
    block: Option<Vec<String>>,
    /// Use it where none is named
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    default: Option<bool>,
    #[arg(long, value_name = "SECONDS")]
    timeout_seconds: Option<u32>,
}

impl Fields {
    /// Replaces each of the backend's fields that has a flag.
    fn over(self, old: Backend) -> anyhow::Result<SubmittedBackend> {
        Ok(SubmittedBackend(Backend {
            api_key: self.api_key.map_or(Ok(old.api_key), read_key)?,
            base_url: self.base_url.unwrap_or(old.base_url),
            model: self.model.unwrap_or(old.model),
            region: self.region.unwrap_or(old.region),
            aws_key_id: self.aws_key_id.map_or(old.aws_key_id, Key),
            aws_secret_key: self.aws_secret_key.map_or(Ok(old.aws_secret_key), read_key)?,
            allow: self.allow.unwrap_or(old.allow),
            block: self.block.unwrap_or(old.block),
            default: self.default.unwrap_or(old.default),
            timeout_seconds: self.timeout_seconds.or(old.timeout_seconds),
            ..old
        }))
    }
}

fn read_key(given: String) -> anyhow::Result<Key> {
    if given != "-" {
        return Ok(Key(given));
    }
    let line = std::io::stdin().lines().next().context("give the key on standard input")??;
    Ok(Key(line.trim().into()))
}

pub(super) fn run(command: Command, server: &Remote, out: Output) -> anyhow::Result<()> {
    let find = |name: &str| {
        let found = server.send(ListBackends {})?.into_iter().find(|it| it.backend.name == name);
        anyhow::Ok(found.ok_or_else(|| Failure::NotFound(format!("there is no backend {name}")))?)
    };
    match command {
        Command::List => out.show(server.fetch(ListBackends {})?, listing),
        Command::Get { name } => {
            let found = find(&name)?;
            out.done(&json!(found), &description(found))
        }
        Command::Add { name, provider, fields } => {
            let body = fields.over(Backend::new(&name, provider))?;
            out.show(server.fetch(AddBackend { body })?, description)
        }
        Command::Update { name, fields } => {
            let body = fields.over(find(&name)?.backend)?;
            out.show(server.fetch(ReplaceBackend { name, body })?, description)
        }
        Command::Rename { name, new_name } => {
            let body = SubmittedBackend(Backend { name: new_name, ..find(&name)?.backend });
            out.show(server.fetch(ReplaceBackend { name, body })?, description)
        }
        Command::Delete { name } => {
            server.send(DeleteBackend { name: name.clone() })?;
            out.done(&json!({"name": name, "deleted": true}), &format!("Deleted {name}."))
        }
        Command::Models { name } => out.show(server.fetch(ListModels { name })?, |models| {
            table(["id", "name"], models.into_iter().map(|model| [model.id, optional(model.name)]))
        }),
        Command::Test { name, prompt } => {
            let body = CompletionRequest { backend: name, system: String::new(), prompt };
            out.show(server.fetch(CompletePrompt { body })?, |completion| inert(&completion.text))
        }
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn listing(backends: Vec<ListedBackend>) -> String {
    const COLUMNS: [&str; 6] = ["name", "backend", "model", "base_url", "default", "source"];
    let rows = backends.iter().map(|backend| json!(backend));
    table(COLUMNS, rows.map(|row| COLUMNS.map(|column| plain(&row[column]))))
}

fn description(backend: ListedBackend) -> String {
    let backend = json!(backend);
    let lines = backend
        .as_object()
        .into_iter()
        .flatten()
        .map(|(field, value)| format!("{field:<16}{}", plain(value)));
    inert(&lines.collect::<Vec<_>>().join("\n"))
}
