//! The certificate for IRC over TLS.

use std::sync::Arc;

use anyhow::Context;
use wardroom_ircd::Tls;

use crate::data_dir::write_private;
use crate::settings::server::ServerSettings;

/// The given files, or else a self-signed pair that is made once and kept in the data folder.
pub(crate) fn load(settings: &ServerSettings) -> anyhow::Result<Arc<Tls>> {
    if let Some((cert_file, key_file)) = settings.tls_files.clone() {
        return Ok(Tls::load(cert_file, key_file)?);
    }
    let [cert_file, key_file] =
        ["tls_cert.pem", "tls_key.pem"].map(|name| settings.data_dir.path().join(name));
    if !cert_file.exists() || !key_file.exists() {
        let names = [&*settings.irc.server_name, "localhost", "127.0.0.1", "::1"].map(String::from);
        let pair =
            rcgen::generate_simple_self_signed(names).context("cannot make a certificate")?;
        write_private(&key_file, &pair.signing_key.serialize_pem())?;
        write_private(&cert_file, &pair.cert.pem())?;
    }
    Ok(Tls::load(cert_file, key_file)?)
}
