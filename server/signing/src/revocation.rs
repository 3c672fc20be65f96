//! Refuses certificates that are on their issuers' revocation lists.
//!
//! A list is matched by issuer and serial number alone. If it were a part of path validation, whoever
//! stole a key could leave out the chain, and go on under the same identity as a pseudonym.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use secss_shared::encoding::{date, pem_or_der};
use secss_shared::pki::certificate::{Certificate, Name, RevocationList};
use secss_shared::{Code, Refusal};

use crate::verify::has_signed;

/// The revoked serial numbers of any number of issuers.
#[derive(Default)]
pub struct RevocationLists {
    issuers: HashMap<Name, Listed>,
}

/// What one issuer's lists say together.
#[derive(Default)]
struct Listed {
    serials: HashSet<Vec<u8>>,
    fresh_until: Duration,
}

/// What one list holds, for the operator's log.
pub struct ListSummary {
    /// The issuer's short name.
    pub issuer: String,
    /// The number of revoked certificates.
    pub revoked: usize,
}

/// Why a file of revocation lists is refused. Each message follows the file's name.
#[derive(Debug, thiserror::Error)]
pub enum UnusableList {
    /// The file holds no list, or one that cannot be read.
    #[error("holds no revocation list in PEM or DER, or a damaged one")]
    Damaged,
    /// A list claims to come from this authority, and its signature says otherwise.
    #[error("is in the name of the authority \"{0}\", whose key did not sign it")]
    Forged(String),
}

impl RevocationLists {
    /// Adds every list in a PEM or DER file.
    ///
    /// A list in the name of one of `authorities` must have that authority's signature. An
    /// intermediate's list cannot be checked here, but it comes from the operator and can only refuse.
    pub fn add(
        &mut self,
        file: &[u8],
        authorities: &[&Certificate],
    ) -> Result<Vec<ListSummary>, UnusableList> {
        let lists = pem_or_der(file, &["X509 CRL"]);
        let begun = file.windows(14).filter(|window| window == b"BEGIN X509 CRL").count();
        if lists.len() < begun.max(1) {
            return Err(UnusableList::Damaged);
        }
        lists.iter().map(|der| self.add_list(der, authorities)).collect()
    }

    /// Refuses a signature that carries a revoked certificate, or one whose list is out of date.
    pub fn check(&self, carried: &[Certificate], now: Duration) -> Result<(), Refusal> {
        let listed = || {
            carried.iter().filter_map(|each| Some((each, self.issuers.get(each.issuer_name())?)))
        };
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

    fn add_list(
        &mut self,
        der: &[u8],
        authorities: &[&Certificate],
    ) -> Result<ListSummary, UnusableList> {
        let list = RevocationList::read(der).map_err(|_| UnusableList::Damaged)?;
        let signers: Vec<&Certificate> =
            authorities.iter().copied().filter(|authority| has_signed(authority, der)).collect();
        let is_named = |authority: &&Certificate| *authority.subject() == list.issuer;
        if authorities.iter().any(is_named) && !signers.iter().any(is_named) {
            return Err(UnusableList::Forged(list.issuer.short()));
        }
        // An authority may spell its name in other ASN.1 strings here than in its certificates.
        for issuer in signers.iter().map(|signer| signer.subject()).chain([&list.issuer]) {
            let listed = self.issuers.entry(issuer.clone()).or_default();
            listed.serials.extend(list.serials.iter().copied().map(Vec::from));
            listed.fresh_until = listed.fresh_until.max(list.next_update.unwrap_or(Duration::MAX));
        }
        Ok(ListSummary { issuer: list.issuer.short(), revoked: list.serials.len() })
    }
}
