//! The providers, and how each is reached.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Protocol {
    Anthropic,
    Bedrock,
    Gemini,
    Ollama,
    OpenAi,
}

macro_rules! providers {
    ($($variant:ident = $name:literal $protocol:ident $url:literal,)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        pub enum Provider {
            $(#[serde(rename = $name)] $variant,)+
        }

        impl Provider {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            fn row(self) -> (&'static str, Protocol, &'static str) {
                match self {
                    $(Self::$variant => ($name, Protocol::$protocol, $url),)+
                }
            }
        }
    };
}

providers! {
    Anthropic = "anthropic" Anthropic "https://api.anthropic.com/v1",
    Gemini = "gemini" Gemini "https://generativelanguage.googleapis.com/v1beta",
    Bedrock = "bedrock" Bedrock "",
    Ollama = "ollama" Ollama "http://localhost:11434",
    OpenAi = "openai" OpenAi "https://api.openai.com/v1",
    OpenRouter = "openrouter" OpenAi "https://openrouter.ai/api/v1",
    Groq = "groq" OpenAi "https://api.groq.com/openai/v1",
    Together = "together" OpenAi "https://api.together.xyz/v1",
    Fireworks = "fireworks" OpenAi "https://api.fireworks.ai/inference/v1",
    Mistral = "mistral" OpenAi "https://api.mistral.ai/v1",
    DeepSeek = "deepseek" OpenAi "https://api.deepseek.com/v1",
    Xai = "xai" OpenAi "https://api.x.ai/v1",
    Cerebras = "cerebras" OpenAi "https://api.cerebras.ai/v1",
    LiteLlm = "litellm" OpenAi "http://localhost:4000/v1",
    LmStudio = "lmstudio" OpenAi "http://localhost:1234/v1",
    Vllm = "vllm" OpenAi "http://localhost:8000/v1",
    LocalAi = "localai" OpenAi "http://localhost:8080/v1",
}

impl Provider {
    pub fn name(self) -> &'static str {
        self.row().0
    }

    pub(crate) fn protocol(self) -> Protocol {
        self.row().1
    }

    /// Empty for Bedrock, whose address goes by the region.
    pub fn default_url(self) -> &'static str {
        self.row().2
    }

    /// Whether it has an API of its own, and not OpenAI's.
    pub fn is_native(self) -> bool {
        self.protocol() != Protocol::OpenAi
    }
}

impl std::str::FromStr for Provider {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let names =
            || Self::ALL.iter().map(|provider| provider.name()).collect::<Vec<_>>().join(", ");
        Self::ALL
            .iter()
            .copied()
            .find(|provider| provider.name() == name)
            .ok_or_else(|| format!("use one of: {}", names()))
    }
}
