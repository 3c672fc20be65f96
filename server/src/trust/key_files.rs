//! Loads signing keys and pinned certificates from files, and creates a key that is missing.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::keyfile::Contents;
use secss_signing::{Pinned, SignError, SigningKey};

use crate::file;

/// Trusts the certificates in `files` to sign as an official.
pub fn pin_officials(files: &[impl AsRef<Path>]) -> anyhow::Result<Pinned> {
    certificates_in(files, "official").map(Pinned::officials)
}

/// Trusts the certificates in `files` to sign as the registry.
pub fn pin_registry(files: &[impl AsRef<Path>]) -> anyhow::Result<Pinned> {
    certificates_in(files, "registry").map(Pinned::registry)
}

/// Returns the path of the key of `role`, such as `registry`, in a state folder.
pub fn key_path(folder: &Path, role: &str) -> PathBuf {
    folder.join(format!("{role}-key.pem"))
}

/// Loads the key of `role` from a state folder. A missing key is first created, with a self-signed
/// certificate that names `holder`.
pub fn load_or_create_key(folder: &Path, role: &str, holder: &str) -> anyhow::Result<SigningKey> {
    load_key_or(&key_path(folder, role), role, || SigningKey::create(holder))
}

/// Loads the unencrypted key at `path`. If the file is missing, the key from `make` is first saved
/// there, for its owner alone to read.
///
/// If two gateways start together, the first to save its key wins, and both load that key.
pub fn load_key_or(
    path: &Path,
    role: &str,
    make: impl FnOnce() -> Result<SigningKey, SignError>,
) -> anyhow::Result<SigningKey> {
    let folder = path.parent().unwrap_or(path);
    if !path.exists() {
        let mut builder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        let pem = make()?.pem();
        match builder
            .recursive(true)
            .create(folder)
            .and_then(|()| file::create_private(path, pem.as_bytes()))
        {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                return Err(anyhow!(error).context(format!("cannot write {}", path.display())));
            }
            _ => {}
        }
    }
    SigningKey::read(&[file::read(path, &format!("the {role}'s key"))?], "")
        .with_context(|| format!("cannot use the {role}'s key in {}", path.display()))
}

/// Reads all the certificates in `files`, which may also be unencrypted key files. `role` names
/// their holder in errors.
///
/// A file without a certificate is an error, since with nothing pinned any signer would be
/// believed.
pub fn certificates_in(files: &[impl AsRef<Path>], role: &str) -> anyhow::Result<Vec<Certificate>> {
    let mut certificates = Vec::new();
    for path in files.iter().map(AsRef::as_ref) {
        let file = file::read(path, &format!("the {role}'s certificates"))?;
        let found = Certificate::all_in(&file)
            .or_else(|_| Contents::read(&[file], "").map(|contents| contents.certificates))
            .unwrap_or_default();
        ensure!(!found.is_empty(), "{} holds no certificate in PEM or DER", path.display());
        certificates.extend(found);
    }
    Ok(certificates)
}
