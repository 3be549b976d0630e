//! Model backends come from the settings file or are added through the API.

use serde_json::json;
use tokio::sync::Mutex;
use wardroom_llm::{Backend, BackendRules, Gateway, Model, Prompt};
use wardroom_proto::llm::{ListedBackend, Source};
use wardroom_service::{Hub, Refusal, Session};

use crate::manager::load_setting;

const SETTING_KEY: &str = "backends";
const MAX_BACKENDS: usize = 100;

pub struct Backends {
    gateway: Gateway,
    in_file: Vec<Backend>,
    added: Mutex<Vec<Backend>>,
}

fn to_listed(backend: &Backend, source: Source) -> ListedBackend {
    ListedBackend { backend: backend.clone().masked(), source, trusted: backend.is_trusted }
}

fn upstream_refusal(error: wardroom_llm::Error) -> Refusal {
    Refusal::Upstream(error.to_string())
}

impl Backends {
    pub(crate) async fn load(hub: &Hub, in_file: Vec<Backend>) -> Result<Self, Refusal> {
        let with_trust = |(backend, is_trusted)| Backend { is_trusted, ..backend };
        let added: Vec<(Backend, bool)> = load_setting(hub, SETTING_KEY).await?;
        Ok(Self {
            gateway: Gateway::default(),
            in_file: in_file.into_iter().map(|backend| with_trust((backend, true))).collect(),
            added: Mutex::new(added.into_iter().map(with_trust).collect()),
        })
    }

    /// An empty name finds the default backend, or else the first.
    async fn find(&self, name: &str, only_trusted: bool) -> Option<Backend> {
        let added = self.added.lock().await;
        let all =
            || self.in_file.iter().chain(&*added).filter(|each| each.is_trusted || !only_trusted);
        match name {
            "" => all().rfind(|each| each.default).or_else(|| all().next()),
            _ => all().find(|each| each.name == name),
        }
        .cloned()
    }

    /// Bots send channel messages to a backend, so they use only those that an admin has set up.
    pub(crate) async fn for_bot(&self, name: &str) -> Option<Backend> {
        self.find(name, true).await
    }

    pub(crate) fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    pub async fn list(&self, session: &Session) -> Result<Vec<ListedBackend>, Refusal> {
        session.authority().may_use_bots()?;
        let added = self.added.lock().await;
        let in_file = self.in_file.iter().map(|each| to_listed(each, Source::Config));
        Ok(in_file.chain(added.iter().map(|each| to_listed(each, Source::Policy))).collect())
    }

    /// Adds a backend, or replaces and perhaps renames the one called `old`.
    pub async fn put(
        &self,
        session: &Session,
        old: Option<&str>,
        mut new: Backend,
    ) -> Result<ListedBackend, Refusal> {
        session.authority().may_change_backends()?;
        let mut added = self.added.lock().await;
        let mut all = added.clone();
        let old =
            old.map(|name| self.position(&all, name).map(|index| all.remove(index))).transpose()?;
        if let Some(old) = old.as_ref().filter(|_| new.name.is_empty()) {
            new.name.clone_from(&old.name);
        }
        new.keep_keys(old.as_ref());
        new.check().map_err(Refusal::Invalid)?;
        let keeps_trusted_account =
            old.as_ref().is_some_and(|old| old.is_trusted && new.has_account_of(old));
        new.is_trusted = keeps_trusted_account || session.authority().may_administer().is_ok();
        if self.in_file.iter().chain(&all).any(|other| other.name == new.name) {
            return Err(Refusal::Conflict(format!("there is a backend {} already", new.name)));
        }
        if all.len() >= MAX_BACKENDS {
            return Err(Refusal::Conflict(format!("the limit is {MAX_BACKENDS} backends")));
        }
        let old_index =
            old.as_ref().and_then(|old| added.iter().position(|each| each.name == old.name));
        all.iter_mut().for_each(|other| other.default &= !new.default);
        all.insert(old_index.unwrap_or(all.len()), new.clone());
        let detail = old.map_or("added".into(), |old| format!("replaces {}", old.name));
        *added = save(session, all, &new.name, detail).await?;
        Ok(to_listed(&new, Source::Policy))
    }

    pub async fn delete(&self, session: &Session, name: &str) -> Result<(), Refusal> {
        session.authority().may_change_backends()?;
        let mut added = self.added.lock().await;
        let mut all = added.clone();
        all.remove(self.position(&all, name)?);
        *added = save(session, all, name, "deleted".into()).await?;
        Ok(())
    }

    fn position(&self, added: &[Backend], name: &str) -> Result<usize, Refusal> {
        match added.iter().position(|each| each.name == name) {
            Some(index) => Ok(index),
            None if self.in_file.iter().any(|each| each.name == name) => {
                Err(Refusal::Conflict(format!("{name} is in the settings file; change it there")))
            }
            None => Err(Refusal::NoSuch("backend")),
        }
    }

    async fn find_for_caller(&self, session: &Session, name: &str) -> Result<Backend, Refusal> {
        session.authority().may_use_bots()?;
        self.find(name, name.is_empty()).await.ok_or(Refusal::NoSuch("backend"))
    }

    pub async fn models(&self, session: &Session, name: &str) -> Result<Vec<Model>, Refusal> {
        self.gateway
            .models(&self.find_for_caller(session, name).await?)
            .await
            .map_err(upstream_refusal)
    }

    /// Lists the models of a backend that is not stored.
    pub async fn discover(
        &self,
        session: &Session,
        mut backend: Backend,
    ) -> Result<Vec<Model>, Refusal> {
        session.authority().may_change_backends()?;
        backend.name = backend.provider.name().into();
        backend.is_trusted = session.authority().may_administer().is_ok();
        backend.check().map_err(Refusal::Invalid)?;
        self.gateway.models(&backend).await.map_err(upstream_refusal)
    }

    pub async fn complete(
        &self,
        session: &Session,
        name: &str,
        prompt: &Prompt<'_>,
    ) -> Result<String, Refusal> {
        self.gateway
            .complete(&self.find_for_caller(session, name).await?, prompt)
            .await
            .map_err(upstream_refusal)
    }
}

async fn save(
    session: &Session,
    all: Vec<Backend>,
    name: &str,
    detail: String,
) -> Result<Vec<Backend>, Refusal> {
    let pairs: Vec<_> = all.iter().map(|backend| (backend, backend.is_trusted)).collect();
    session
        .save_setting(SETTING_KEY, json!(pairs).to_string(), &format!("backend:{name}"), detail)
        .await?;
    Ok(all)
}
