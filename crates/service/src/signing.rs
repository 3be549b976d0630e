//! The server's signature on an agent's terms.

use std::collections::BTreeMap;

use hmac::{Hmac, KeyInit, Mac};
use serde_json::Value;
use sha2::Sha256;
use subtle::ConstantTimeEq;
use wardroom_engine::ops::server;
use wardroom_engine::policy::{Authority, Refusal};
use wardroom_proto::api::Agent;
use wardroom_proto::engagement::{Payload, Signed};

use crate::{Service, Session, internal, new_token};

const SIGNING_KEY: &str = "signing_key";
const SETTINGS_DIGESTS: &str = "settings_digests";

pub(crate) struct Signer(Hmac<Sha256>);

impl Signer {
    fn sign(&self, text: &str) -> String {
        hex::encode(self.0.clone().chain_update(text).finalize().into_bytes())
    }

    /// Signs the JSON that Go would write.
    fn signature(&self, payload: &Payload) -> Result<String, Refusal> {
        let json = serde_json::to_string(payload).map_err(internal)?;
        let escape = |json: String, c: char| json.replace(c, &format!("\\u{:04x}", u32::from(c)));
        Ok(self.sign(&['<', '>', '&', '\u{2028}', '\u{2029}'].into_iter().fold(json, escape)))
    }

    pub(crate) fn issue(
        &self,
        Agent { nick, role, config, created_at, .. }: Agent,
    ) -> Result<Signed, Refusal> {
        let time = created_at.to_string();
        let issued_at =
            [time.trim_end_matches('Z').trim_end_matches('0').trim_end_matches('.'), "Z"].concat();
        let payload = Payload { v: 1, nick, role, config, issued_at };
        Ok(Signed { signature: self.signature(&payload)?, payload })
    }
}

impl Service {
    pub(crate) async fn ensure_signing_key(&self) -> Result<(), Refusal> {
        if self.hub.store().value(SIGNING_KEY).await?.is_none() {
            let (key, _) = new_token()?;
            self.hub.put_value(SIGNING_KEY.into(), Some(key.expose().into())).await?;
        }
        Ok(())
    }

    pub(crate) async fn signer(&self) -> Result<Signer, Refusal> {
        let key = self.hub.store().value(SIGNING_KEY).await?;
        let key =
            key.ok_or_else(|| internal("the database has no signing key; restart the server"))?;
        Ok(Signer(Hmac::new_from_slice(key.as_bytes()).map_err(internal)?))
    }

    /// Audits the settings that differ from those of the last start. Only digests are kept,
    /// since a setting may be a secret.
    pub async fn note_settings(&self, settings: &BTreeMap<String, String>) -> Result<(), Refusal> {
        let signer = self.signer().await?;
        let new: BTreeMap<_, _> = settings
            .iter()
            .map(|(key, value)| (key.clone(), signer.sign(&format!("setting {value}"))))
            .collect();
        let old = self.hub.store().value(SETTINGS_DIGESTS).await?;
        let old: BTreeMap<String, String> =
            old.and_then(|json| serde_json::from_str(&json).ok()).unwrap_or_default();
        let changed = new.keys().chain(old.keys().filter(|key| !new.contains_key(*key)));
        let changed: Vec<_> =
            changed.filter(|key| old.get(*key) != new.get(*key)).map(String::as_str).collect();
        if changed.is_empty() {
            return Ok(());
        }
        let value = serde_json::to_string(&new).map_err(internal)?;
        let changed = changed.join(", ");
        let saving = self.hub.with_step(move |step| {
            server::audit_setting(step, &Authority::Server, "server", &changed);
            server::put_value(step, SETTINGS_DIGESTS.into(), Some(value));
        });
        saving.await
    }
}

impl Session {
    pub async fn verify(&self, payload: &Value, signature: &str) -> Result<bool, Refusal> {
        // A field that parsing drops or rewrites would otherwise pass as signed.
        let parsed = serde_json::from_value::<Payload>(payload.clone()).ok();
        let Some(parsed) = parsed
            .filter(|parsed| serde_json::to_value(parsed).is_ok_and(|again| again == *payload))
        else {
            return Ok(false);
        };
        let due = self.service.signer().await?.signature(&parsed)?;
        Ok(due.as_bytes().ct_eq(signature.as_bytes()).into())
    }
}

#[test]
fn the_signature_covers_gos_compact_json() {
    let json = r##"{"v":1,"nick":"a","type":"worker","config":{"channels":["#x"],"permissions":["a\u003cb"],"rate_limit":{"messages_per_second":5},"engagement":{}},"issued_at":"2026-01-01T00:00:00.5Z"}"##;
    let signer = Signer(Hmac::new_from_slice(b"key").unwrap());
    assert_eq!(signer.signature(&serde_json::from_str(json).unwrap()).unwrap(), signer.sign(json));
}
