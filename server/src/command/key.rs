//! Implements `secss key`, which makes a signing key or shows a certificate's identity.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::Subcommand;
use secss_shared::pki::certificate::Certificate;
use secss_signing::SigningKey;
use serde_json::json;

use super::flags::Password;
use super::{Verdict, output};
use crate::file;

// The subcommands of `secss key`.
#[derive(Subcommand)]
pub enum Key {
    /// Make a P-256 key with a self-signed certificate. No file is ever replaced
    #[command(
        after_help = "Example:\n  secss key new --name \"Town clerk\" --out clerk.p12 --cert clerk.pem"
    )]
    New {
        /// The name in the certificate
        #[arg(long, value_parser = name)]
        name: String,
        /// The file for both: PKCS#12 under a password if it ends in .p12 or .pfx, or else plain PEM
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// Also write the certificate alone, to give to others
        #[arg(long, value_name = "FILE")]
        cert: Option<PathBuf>,
        #[command(flatten)]
        password: Password,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },

    /// Print the identity by which registries know a certificate
    #[command(after_help = "Example:\n  secss key show clerk.pem")]
    Show {
        /// A certificate, or a key with its certificate, in PEM, DER or .p12
        file: PathBuf,

        #[command(flatten)]
        password: Password,

        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

impl Key {
    /// Makes a key and writes its files, or shows an identity.
    ///
    /// Fails rather than replace an existing file, since a key that is overwritten is lost for
    /// good.
    pub(super) fn run(self) -> anyhow::Result<Verdict> {
        let (name, out, cert, password, json) = match self {
            Self::New { name, out, cert, password, json } => (name, out, cert, password, json),
            Self::Show { file, password, json } => return show(&file, &password, json),
        };
        for path in cert.iter().chain([&out]) {
            ensure!(!path.exists(), "{} is there already; choose another name", path.display());
        }
        ensure!(cert.as_ref() != Some(&out), "--out and --cert must name two files");
        let key = SigningKey::create(&name)?;
        let content = if is_pkcs12(&out) {
            let password = password.get(&out, true)?;
            ensure!(!password.is_empty(), "a .p12 file needs a password that is not empty");
            key.p12(&password)?
        } else {
            // Ignoring the flag would leave the user believing that the key is encrypted.
            ensure!(!password.is_given(), "only a .p12 file takes a password; end --out with .p12");
            key.pem().into_bytes()
        };
        file::create_private(&out, &content)
            .with_context(|| format!("cannot write {}", out.display()))?;
        if let Some(path) = &cert {
            file::write(path, key.certificate().pem().as_bytes())?;
        }
        let identity = key.certificate().identity();
        let path = out.display().to_string();
        output::report(json, &json!({ "Name": name, "Identity": identity, "Key": path }), || {
            format!(
                "The key is in {path}. Keep a copy: nobody can restore it.\n\
                 Registries know you as {identity}"
            )
        })?;
        Ok(Verdict::Sound)
    }
}

/// Prints the identity of the first certificate in a file.
fn show(path: &Path, password: &Password, json: bool) -> anyhow::Result<Verdict> {
    // If no certificate is readable as it stands, the file may be a key file that needs a password.
    let certificates = Certificate::all_in(&file::read(path, "a certificate")?).unwrap_or_default();
    let certificate = match certificates.into_iter().next() {
        Some(first) => first,
        None => password.open(path, &[])?.certificate().clone(),
    };
    let report = json!({ "Name": certificate.holder(), "Identity": certificate.identity() });
    output::report(json, &report, || certificate.identity()).map(|()| Verdict::Sound)
}

fn is_pkcs12(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        extension.eq_ignore_ascii_case("p12") || extension.eq_ignore_ascii_case("pfx")
    })
}

/// Parses the name for a certificate. X.509 allows a common name at most 64 characters.
fn name(text: &str) -> Result<String, &'static str> {
    let name = text.trim();
    if (1..=64).contains(&name.chars().count()) {
        Ok(name.to_owned())
    } else {
        Err("give a name of 1 to 64 characters")
    }
}
