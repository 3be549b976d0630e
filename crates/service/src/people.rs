use std::net::IpAddr;

use wardroom_ircd::ops::{
    AddAdmin, BeginLogin, FinishLogin, ListAdmins, LogOut, RemoveAdmin, SetPassword,
};
use wardroom_ircd::{Refusal, secrets};
use wardroom_proto::people::{Admin, Charset, LoggedIn, NameAndPassword, NewPassword, PasswordSet};
use wardroom_proto::{Nick, Secret};
use wardroom_store::Proof;

use crate::{Service, Session, internal, new_token};

/// What fits in a SASL exchange.
const MAX_PASSWORD_BYTES: usize = 4096;
const GENERATED_LENGTHS: std::ops::RangeInclusive<usize> = 12..=256;
const GENERATED_LENGTH: usize = 24;

impl Service {
    pub async fn log_in(&self, given: NameAndPassword, ip: IpAddr) -> Result<LoggedIn, Refusal> {
        let checked = self.hub.perform(BeginLogin(ip, given.username.parse().ok())).await?;
        // An unknown name takes as long as a wrong password.
        let proof = checked.as_ref().map_or_else(secrets::decoy, |(_, proof)| proof.clone());
        let is_correct = self.slowly(move || secrets::verify(&proof, &given.password)).await?;
        let (token, hash) = new_token()?;
        let (username, expires_at) =
            self.hub.perform(FinishLogin { ip, checked, is_correct, token: hash }).await?;
        Ok(LoggedIn { token, username, expires_at })
    }

    /// One at a time, so that a flood of logins cannot take every processor.
    async fn slowly<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let turn = self.hashing.clone().lock_owned().await;
        let finished = tokio::task::spawn_blocking(move || (work(), turn));
        Ok(finished.await.map_err(internal)?.0)
    }
}

impl Session {
    pub async fn log_out(&self) -> Result<(), Refusal> {
        self.hub().perform(LogOut(self.caller)).await
    }

    pub async fn admins(&self) -> Result<Vec<Admin>, Refusal> {
        self.hub().perform(ListAdmins(self.caller)).await
    }

    pub async fn add_admin(&self, admin: NameAndPassword) -> Result<(), Refusal> {
        let proof = self.hash(admin.password).await?;
        let nick = admin.username.parse().map_err(|why| Refusal::Invalid(format!("{why}")))?;
        self.hub().perform(AddAdmin(self.caller, nick, proof)).await
    }

    pub async fn remove_admin(&self, nick: Nick) -> Result<(), Refusal> {
        self.hub().perform(RemoveAdmin(self.caller, nick)).await
    }

    pub async fn set_admin_password(&self, nick: Nick, password: Secret) -> Result<(), Refusal> {
        let proof = self.hash(password).await?;
        self.hub()
            .perform(SetPassword { caller: self.caller, nick, proof, only_if_admin: true })
            .await?;
        Ok(())
    }

    pub async fn set_password(&self, nick: Nick, new: NewPassword) -> Result<PasswordSet, Refusal> {
        let (password, is_generated) =
            match new.password.filter(|password| !password.expose().is_empty()) {
                Some(given) => (given, false),
                None => (generate(new.charset, new.length)?, true),
            };
        let proof = self.hash(password.clone()).await?;
        let set =
            SetPassword { caller: self.caller, nick: nick.clone(), proof, only_if_admin: false };
        let admin_synced = self.hub().perform(set).await?;
        Ok(PasswordSet { nick, password: is_generated.then_some(password), admin_synced })
    }

    async fn hash(&self, password: Secret) -> Result<Proof, Refusal> {
        // Before the slow part, so that only an admin can make the server do it.
        self.authority().may_administer()?;
        let text = password.expose();
        if text.is_empty() || text.len() > MAX_PASSWORD_BYTES || text.contains('\0') {
            return Err(Refusal::Invalid(format!(
                "a password is 1 to {MAX_PASSWORD_BYTES} bytes, with no NUL"
            )));
        }
        self.service.slowly(move || secrets::hash_password(&password)).await?.map_err(internal)
    }
}

fn generate(charset: Option<Charset>, length: Option<usize>) -> Result<Secret, Refusal> {
    let length = length.filter(|length| *length != 0).unwrap_or(GENERATED_LENGTH);
    if !GENERATED_LENGTHS.contains(&length) {
        let (least, most) = GENERATED_LENGTHS.into_inner();
        return Err(Refusal::Invalid(format!("`length` is {least} to {most}")));
    }
    secrets::generate_from(charset.unwrap_or(Charset::Alphanum), length).map_err(internal)
}
