//! The gateway to model providers: one completion, and the list of a backend's models.

mod backend;
mod bedrock;
mod completion;
mod error;
mod http;
mod models;

use std::time::Duration;

pub use backend::BackendRules;
pub use error::{Cause, Error};
pub use http::{Http, checked_url, retry_after};
use tokio::time::{Instant, sleep, timeout_at};
use wardroom_proto::llm::Protocol;
pub use wardroom_proto::llm::{Backend, Key, Model, Provider};

use crate::backend::BackendCalls;

const MAX_TRIES: u32 = 3;
const FIRST_RETRY: Duration = Duration::from_millis(500);

pub struct Prompt<'a> {
    /// An empty name means that there is none.
    pub system: &'a str,
    pub user: &'a str,
}

#[derive(Default)]
pub struct Gateway {
    http: Http,
}

impl Gateway {
    /// With no `model`, the backend's first is used.
    pub async fn complete(&self, backend: &Backend, prompt: &Prompt<'_>) -> Result<String, Error> {
        let deadline = Instant::now() + backend.timeout();
        let model = match &*backend.model {
            "" => {
                self.models(backend)
                    .await?
                    .into_iter()
                    .next()
                    .ok_or_else(|| backend.error(Cause::NoModel))?
                    .id
            }
            chosen => chosen.into(),
        };
        let text = persist(backend, deadline, || async {
            match backend.provider.protocol() {
                Protocol::Bedrock => bedrock::converse(&self.http, backend, &model, prompt).await,
                _ => completion::chat(&self.http, backend, &model, prompt).await,
            }
        });
        Some(text.await?)
            .filter(|text| !text.trim().is_empty())
            .ok_or_else(|| backend.error(Cause::Empty))
    }

    /// Lists the models that pass `allow` and `block`, in the provider's order.
    pub async fn models(&self, backend: &Backend) -> Result<Vec<Model>, Error> {
        let filter = backend.filter().map_err(|why| backend.error(Cause::Setup(why)))?;
        let deadline = Instant::now() + backend.timeout();
        let mut models = persist(backend, deadline, || models::list(&self.http, backend)).await?;
        models.retain(|model| filter.passes(&model.id));
        Ok(models)
    }
}

/// Tries again after a passing failure, unless the wait would end past the deadline.
async fn persist<T, F>(
    backend: &Backend,
    deadline: Instant,
    attempt: impl Fn() -> F,
) -> Result<T, Error>
where
    F: Future<Output = Result<T, Cause>>,
{
    let mut tries = 0;
    loop {
        let cause = match timeout_at(deadline, attempt()).await {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(cause)) => cause,
            Err(_) => return Err(backend.error(Cause::Timeout(backend.timeout()))),
        };
        let wait = cause.retry_after().unwrap_or(FIRST_RETRY * 2_u32.pow(tries));
        tries += 1;
        if !cause.may_pass() || tries == MAX_TRIES || wait >= deadline - Instant::now() {
            return Err(backend.error(cause));
        }
        sleep(wait).await;
    }
}
