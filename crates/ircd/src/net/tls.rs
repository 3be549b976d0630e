//! TLS for IRC and HTTP. The certificate can be replaced while the server runs.

use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use rustls::client::danger::HandshakeSignatureValid;
use rustls::crypto::{self, CryptoProvider};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use rustls::{DigitallySignedStruct, DistinguishedName, ServerConfig, SignatureScheme};
use sha2::{Digest, Sha256};
use tokio_rustls::TlsAcceptor;

#[derive(Debug, thiserror::Error)]
#[error("cannot use {} for TLS: {cause}", path.display())]
pub struct TlsError {
    path: PathBuf,
    cause: String,
}

/// A certificate chain and its key, in PEM files.
#[derive(Debug)]
pub struct CertificateFiles {
    cert_file: PathBuf,
    key_file: PathBuf,
    loaded: RwLock<Arc<CertifiedKey>>,
}

impl CertificateFiles {
    pub fn load(cert_file: PathBuf, key_file: PathBuf) -> Result<Arc<Self>, TlsError> {
        let loaded = RwLock::new(read(&cert_file, &key_file)?);
        Ok(Arc::new(Self { cert_file, key_file, loaded }))
    }

    /// Reads the files again. If that fails, the old certificate stays.
    pub fn reload(&self) -> Result<(), TlsError> {
        *self.loaded.write().unwrap_or_else(PoisonError::into_inner) =
            read(&self.cert_file, &self.key_file)?;
        Ok(())
    }

    pub fn fingerprint(&self) -> String {
        self.current().cert.first().map(fingerprint).unwrap_or_default()
    }

    fn current(&self) -> Arc<CertifiedKey> {
        self.loaded.read().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl ResolvesServerCert for CertificateFiles {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.current())
    }
}

/// One source of certificates, for both protocols.
#[derive(Clone)]
pub struct Tls {
    /// It asks for a client's certificate, which a browser would ask its user about.
    pub irc: TlsAcceptor,
    pub https: TlsAcceptor,
}

impl Tls {
    pub fn new(certificates: Arc<dyn ResolvesServerCert>) -> Self {
        let builder =
            ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
        let builder = builder.expect("ring supports the default versions");
        let irc = builder
            .clone()
            .with_client_cert_verifier(Arc::new(AnyClient(provider())))
            .with_cert_resolver(certificates.clone());
        let mut https = builder.with_no_client_auth().with_cert_resolver(certificates);
        // The second is how an ACME service checks that the domain is ours.
        https.alpn_protocols = vec![b"http/1.1".into(), b"acme-tls/1".into()];
        Self { irc: Arc::new(irc).into(), https: Arc::new(https).into() }
    }
}

fn provider() -> Arc<CryptoProvider> {
    #[allow(deprecated, reason = "ring builds with only a C compiler")]
    Arc::new(crypto::ring::default_provider())
}

pub(super) fn fingerprint(certificate: &CertificateDer<'_>) -> String {
    hex::encode(Sha256::digest(certificate))
}

fn read(cert_file: &Path, key_file: &Path) -> Result<Arc<CertifiedKey>, TlsError> {
    let bad = |path: &Path, cause: &dyn ToString| TlsError {
        path: path.into(),
        cause: cause.to_string(),
    };
    let chain =
        CertificateDer::pem_file_iter(cert_file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let chain = chain.map_err(|error| bad(cert_file, &error))?;
    if chain.is_empty() {
        return Err(bad(cert_file, &"it holds no certificate"));
    }
    let key = PrivateKeyDer::from_pem_file(key_file).map_err(|error| bad(key_file, &error))?;
    CertifiedKey::from_der(chain, key, &provider())
        .map(Arc::new)
        .map_err(|error| bad(key_file, &error))
}

/// A client may show any certificate whose key it holds. Only its fingerprint counts.
#[derive(Debug)]
struct AnyClient(Arc<CryptoProvider>);

type Verified = Result<HandshakeSignatureValid, rustls::Error>;

impl ClientCertVerifier for AnyClient {
    fn client_auth_mandatory(&self) -> bool {
        false
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        Ok(ClientCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Verified {
        crypto::verify_tls12_signature(
            message,
            cert,
            signature,
            &self.0.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        cert: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Verified {
        crypto::verify_tls13_signature(
            message,
            cert,
            signature,
            &self.0.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.signature_verification_algorithms.supported_schemes()
    }
}
