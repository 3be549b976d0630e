//! `wardroom backend`.

use anyhow::Context;
use serde_json::{Value, json};
use wardroom_llm::{Model, Provider};

use super::output::{Output, inert, optional, parse, table};
use super::remote::{Remote, escape};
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

#[derive(clap::Args, serde::Serialize)]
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
    fn over(mut self, mut backend: Value) -> anyhow::Result<Value> {
        for key in [&mut self.api_key, &mut self.aws_secret_key]
            .into_iter()
            .flatten()
            .filter(|key| *key == "-")
        {
            *key = std::io::stdin()
                .lines()
                .next()
                .context("give the key on standard input")??
                .trim()
                .into();
        }
        for (field, value) in
            json!(self).as_object().into_iter().flatten().filter(|(_, value)| !value.is_null())
        {
            backend[field] = value.clone();
        }
        Ok(backend)
    }
}

pub(super) fn run(command: Command, server: &Remote, out: Output) -> anyhow::Result<()> {
    let path = |name: &str| format!("llm/backends/{}", escape(name));
    let get = |name: &str| {
        let found = parse::<Vec<Value>>(server.get("llm/backends")?)?
            .into_iter()
            .find(|backend| backend["name"] == name);
        anyhow::Ok(found.ok_or_else(|| Failure::NotFound(format!("there is no backend {name}")))?)
    };
    match command {
        Command::List => out.show(server.get("llm/backends")?, listing),
        Command::Get { name } => out.show(get(&name)?, description),
        Command::Add { name, provider, fields } => {
            let backend = fields.over(json!({"name": name, "backend": provider}))?;
            out.show(server.send("POST", "llm/backends", &backend)?, description)
        }
        Command::Update { name, fields } => {
            out.show(server.send("PUT", &path(&name), &fields.over(get(&name)?)?)?, description)
        }
        Command::Rename { name, new_name } => {
            let mut backend = get(&name)?;
            backend["name"] = new_name.into();
            out.show(server.send("PUT", &path(&name), &backend)?, description)
        }
        Command::Delete { name } => {
            server.send("DELETE", &path(&name), &())?;
            out.done(&json!({"name": name, "deleted": true}), &format!("Deleted {name}."))
        }
        Command::Models { name } => {
            out.show(server.get(&(path(&name) + "/models"))?, |models: Vec<Model>| {
                table(
                    ["id", "name"],
                    models.into_iter().map(|model| [model.id, optional(model.name)]),
                )
            })
        }
        Command::Test { name, prompt } => {
            let answer =
                server.send("POST", "llm/complete", &json!({"backend": name, "prompt": prompt}))?;
            out.done(&answer, answer["text"].as_str().unwrap_or_default())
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

fn listing(backends: Vec<Value>) -> String {
    const COLUMNS: [&str; 6] = ["name", "backend", "model", "base_url", "default", "source"];
    table(COLUMNS, backends.iter().map(|backend| COLUMNS.map(|column| plain(&backend[column]))))
}

fn description(backend: Value) -> String {
    let lines = backend
        .as_object()
        .into_iter()
        .flatten()
        .map(|(field, value)| format!("{field:<16}{}", plain(value)));
    inert(&lines.collect::<Vec<_>>().join("\n"))
}
