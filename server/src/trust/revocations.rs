//! The operator's certificate revocation lists.
//!
//! A list is matched by issuer and serial number alone. Were it a part of path validation, whoever
//! stole a key could leave out the chain, and go on under the same identity as a pseudonym.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use anyhow::{Context, ensure};
use secss_engine::Trust;
use secss_shared::encoding::{date, pem_or_der};
use secss_shared::pki::certificate::{Certificate, Name, RevocationList};
use secss_shared::{Code, Refusal};

use super::has_signed;
use crate::file;

pub struct Revocations {
    paths: Vec<PathBuf>,
    issuers: RwLock<HashMap<Name, Listed>>,
}

/// What one issuer's lists say together.
#[derive(Default)]
struct Listed {
    serials: HashSet<Vec<u8>>,
    fresh_until: Duration,
}

impl Revocations {
    pub fn load(paths: Vec<PathBuf>, trust: &Trust) -> anyhow::Result<Self> {
        let revocations = Self { paths, issuers: RwLock::default() };
        revocations.reload(trust).map(|()| revocations)
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Replaces all the lists, or none.
    pub fn reload(&self, trust: &Trust) -> anyhow::Result<()> {
        let mut issuers = HashMap::new();
        self.paths.iter().try_for_each(|path| read(path, trust, &mut issuers))?;
        *self.issuers.write().unwrap_or_else(PoisonError::into_inner) = issuers;
        Ok(())
    }

    /// Refuses a signature that carries a revoked certificate, or one whose list is out of date.
    pub fn check(&self, carried: &[Certificate], now: Duration) -> Result<(), Refusal> {
        let issuers = self.issuers.read().unwrap_or_else(PoisonError::into_inner);
        let listed =
            || carried.iter().filter_map(|each| Some((each, issuers.get(each.issuer_name())?)));
        if listed().any(|(certificate, list)| list.serials.contains(certificate.serial())) {
            return Err(Code::CertificateRejected.because(
                "The certificate, or one of its issuers, is on its authority's list of revoked \
                 ones. Use another.",
            ));
        }
        listed().find(|(_, list)| list.fresh_until < now).map_or(Ok(()), |(_, list)| {
            Err(Code::Unavailable.because(format!(
                "The registry's list of revoked certificates from this issuer ran out on {}. Tell \
                 the operator.",
                date(list.fresh_until)
            )))
        })
    }
}

fn read(path: &Path, trust: &Trust, issuers: &mut HashMap<Name, Listed>) -> anyhow::Result<()> {
    let name = path.display();
    let file = file::read(path, "a revocation list")?;
    let all = pem_or_der(&file, &["X509 CRL"]);
    let begun = file.windows(14).filter(|each| each == b"BEGIN X509 CRL").count();
    let damaged = || format!("{name} holds no revocation list in PEM or DER, or a damaged one");
    ensure!(all.len() >= begun.max(1), damaged());
    for der in &all {
        let list = RevocationList::read(der).ok().with_context(damaged)?;
        // An intermediate's list cannot be checked here. It comes from the operator, and only refuses.
        let keys = || trust.authorities.iter().filter(|(_, it)| *it.subject() == list.issuer);
        ensure!(
            keys().next().is_none() || keys().any(|(_, authority)| has_signed(authority, der)),
            "{name} is in the name of the authority \"{}\", whose key did not sign it",
            list.issuer.short()
        );
        // An authority may spell its name in other ASN.1 strings here than in its certificates.
        let signers = trust.authorities.iter().filter(|(_, authority)| has_signed(authority, der));
        for issuer in signers.map(|(_, it)| it.subject()).chain([&list.issuer]) {
            let listed = issuers.entry(issuer.clone()).or_default();
            listed.serials.extend(list.serials.iter().copied().map(Vec::from));
            listed.fresh_until = listed.fresh_until.max(list.next_update.unwrap_or(Duration::MAX));
        }
        tracing::info!(issuer = ?list.issuer.short(), revoked = list.serials.len(), "read {name}");
    }
    Ok(())
}
