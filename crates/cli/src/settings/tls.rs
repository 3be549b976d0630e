//! Where the server's certificate comes from.

use std::path::{Path, PathBuf};

use super::server_file::{Origin, Tls};

const LETS_ENCRYPT: &str = "https://acme-v02.api.letsencrypt.org/directory";

pub(crate) enum CertificateSource {
    /// A pair that is made once, and kept in the data folder.
    SelfSigned,
    Files {
        cert: PathBuf,
        key: PathBuf,
    },
    Acme(Acme),
}

pub(crate) struct Acme {
    pub(crate) domain: String,
    pub(crate) email: Option<String>,
    pub(crate) directory: String,
    /// Whom to trust for the directory's own HTTPS, if not the public authorities.
    pub(crate) ca_file: Option<PathBuf>,
    pub(crate) cache: PathBuf,
}

fn is_domain(text: &str) -> bool {
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };
    text.split('.').all(is_label) && text.parse::<std::net::IpAddr>().is_err()
}

impl CertificateSource {
    /// `is_used` says whether any listener has TLS.
    pub(super) fn resolve(
        keys: Tls,
        is_used: bool,
        data_dir: &Path,
        origin: &Origin,
        warnings: &mut Vec<String>,
    ) -> anyhow::Result<Self> {
        let Tls {
            domain, email, cert_dir, acme_directory, acme_ca_file, cert_file, key_file, ..
        } = keys;
        let has_acme_keys = email.is_some()
            || cert_dir.is_some()
            || acme_directory.is_some()
            || acme_ca_file.is_some();
        if has_acme_keys && domain.is_none() {
            warnings.push(
                "ignoring tls.email, cert_dir and the acme_ keys: there is no tls.domain".into(),
            );
        }
        let (key, why) = match (domain, cert_file, key_file) {
            (Some(domain), ..) if !is_domain(&domain) => {
                ("tls.domain", "give one name, such as wardroom.example.org")
            }
            (Some(domain), None, None) => {
                return Ok(Self::Acme(Acme {
                    domain: domain.to_ascii_lowercase(),
                    email,
                    directory: acme_directory.unwrap_or(LETS_ENCRYPT.into()),
                    ca_file: acme_ca_file,
                    cache: cert_dir.unwrap_or_else(|| data_dir.join("acme")),
                }));
            }
            (Some(_), ..) => ("tls.domain", "give this, or cert_file and key_file, not both"),

            (_, None, None) => return Ok(Self::SelfSigned),
            (_, Some(cert), Some(key)) if is_used => return Ok(Self::Files { cert, key }),
            _ => ("tls", "cert_file and key_file go together, and need https_addr or irc.tls_addr"),
        };
        Err(origin.mistake(key, why))
    }
}
