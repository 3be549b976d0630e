//! Reading the audit trail.

use wardroom_engine::policy::Refusal;
use wardroom_proto::audit::{AuditCheck, AuditEntry};
use wardroom_store::AuditFilter;

use crate::Session;

impl Session {
    pub async fn audit(&self, filter: &AuditFilter) -> Result<Vec<AuditEntry>, Refusal> {
        self.authority().may_administer()?;
        Ok(self.hub().store().audit(filter).await?)
    }

    pub async fn check_audit(&self) -> Result<AuditCheck, Refusal> {
        self.authority().may_administer()?;
        Ok(self.hub().store().check_audit().await?)
    }
}
