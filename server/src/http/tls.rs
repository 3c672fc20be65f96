//! Sets up HTTPS from the operator's certificate and key.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use secss_shared::pki::keyfile::Contents;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use tokio_rustls::rustls::{Error, ServerConfig};

use crate::file;

/// Returns the TLS acceptor for the certificates in the file `chain` and the unencrypted key in the
/// file `key`.
///
/// The server's own certificate must come first in `chain`, and match the key.
pub(crate) fn acceptor(chain: &Path, key: &Path) -> anyhow::Result<TlsAcceptor> {
    let contents = |path: &Path, what: &str| {
        Contents::read(&[file::read(path, what)?], "")
            .with_context(|| format!("cannot use {what} in {}", path.display()))
    };
    let certificates = contents(chain, "the TLS certificate")?.certificates;
    ensure!(!certificates.is_empty(), "{} holds no certificate", chain.display());
    let secret = contents(key, "the TLS key")?.keys.pop();
    let secret = secret.with_context(|| format!("{} holds no private key", key.display()))?;
    let certificates =
        certificates.iter().map(|certificate| CertificateDer::from(certificate.der().to_vec()));
    let mut settings = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(certificates.collect(), PrivatePkcs8KeyDer::from(secret.pkcs8).into())
        .map_err(|error| match error {
            Error::InconsistentKeys(_) => anyhow!(
                "the first certificate in {} is not for the key in {}",
                chain.display(),
                key.display()
            ),
            other => anyhow!(other).context("cannot serve HTTPS with this certificate and key"),
        })?;
    settings.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(settings).into())
}
