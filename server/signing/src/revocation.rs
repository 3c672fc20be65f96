//! Refuses certificates that are on their issuers' revocation lists.
//!
//! [`RevocationLists`] takes the bytes of X.509 CRL files, and then checks the certificates of each
//! signature against them.
//!
//! A list is matched by issuer and serial number alone. If the check were a part of path
//! validation, whoever stole a key could leave out the chain, and go on under the same identity as
//! a pseudonym.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use secss_shared::encoding::{date, pem_or_der};
use secss_shared::pki::certificate::{Certificate, Name, RevocationList};
use secss_shared::{Code, Refusal};

use crate::verify::has_signed;

/// The revoked serial numbers of any number of issuers.
#[derive(Default)]
pub struct RevocationLists {
    issuers: HashMap<Name, IssuerLists>,
}

/// What one issuer's lists say together.
#[derive(Default)]
struct IssuerLists {
    /// The serial numbers that any of the lists revokes.
    serials: HashSet<Vec<u8>>,
    /// The latest `nextUpdate` of the lists, counted from 1970. A list without one never runs out.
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
    /// A list names this authority as its issuer, but the authority's key did not sign it.
    #[error("is in the name of the authority \"{0}\", whose key did not sign it")]
    Forged(String),
}

impl RevocationLists {
    /// Adds every list in a PEM or DER file, and returns a summary of each.
    ///
    /// A list in the name of one of `authorities` must have that authority's signature. An
    /// intermediate's list cannot be checked here, but it comes from the operator and can only
    /// cause refusals. After an error, the file's earlier lists may have been added.
    pub fn add(
        &mut self,
        file: &[u8],
        authorities: &[&Certificate],
    ) -> Result<Vec<ListSummary>, UnusableList> {
        let lists = pem_or_der(file, &["X509 CRL"]);
        // A damaged PEM block is skipped by the reader, which would silently lift its revocations.
        // So every block that begins must have been read.
        let begin_lines = file.windows(14).filter(|window| window == b"BEGIN X509 CRL").count();
        if lists.len() < begin_lines.max(1) {
            return Err(UnusableList::Damaged);
        }
        lists.iter().map(|der| self.add_list(der, authorities)).collect()
    }

    /// Refuses a signature if any of the `carried` certificates is revoked.
    ///
    /// A certificate whose issuer's lists have run out by `now` gets `unavailable`, since it may
    /// have been revoked meanwhile. A certificate whose issuer has no list passes.
    pub fn check(&self, carried: &[Certificate], now: Duration) -> Result<(), Refusal> {
        let listed = || {
            carried.iter().filter_map(|certificate| {
                Some((certificate, self.issuers.get(certificate.issuer_name())?))
            })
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

    /// Adds one list in DER, after checking its signature if it names one of `authorities`.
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
        // An authority may encode its name in other ASN.1 string types here than in its
        // certificates. The list is filed under both spellings, or it would match none of them.
        for issuer in signers.iter().map(|signer| signer.subject()).chain([&list.issuer]) {
            let listed = self.issuers.entry(issuer.clone()).or_default();
            listed.serials.extend(list.serials.iter().copied().map(Vec::from));
            listed.fresh_until = listed.fresh_until.max(list.next_update.unwrap_or(Duration::MAX));
        }
        Ok(ListSummary { issuer: list.issuer.short(), revoked: list.serials.len() })
    }
}
