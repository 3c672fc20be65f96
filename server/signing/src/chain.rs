//! Validates the path from a signer's certificate to one of the act's authorities.
//!
//! [`Authorities::vouch`] takes the certificate with the others that its signature carries, and
//! returns the names that an authority vouches for, or the reason why none does. webpki validates
//! the path. This module adds the checks that webpki leaves out: the key usage of intermediates,
//! and the validity of the authority's own certificate. Revocation is checked separately.

use std::time::Duration;

use const_oid::ObjectIdentifier;
use const_oid::db::rfc5280;
use rustls_pki_types::{CertificateDer, TrustAnchor, UnixTime};
use secss_shared::pki::Vouched;
use secss_shared::pki::certificate::{Certificate, Part, Usage};
use webpki::{EndEntityCert, Error, ExtendedKeyUsageValidator, KeyPurposeIdIter, VerifiedPath};

use crate::verify::has_signed;

/// The extended key usages that allow signing requests. A certificate that states any must have one
/// of these. The last two are the IETF's and Microsoft's for signing documents.
const PURPOSES: [ObjectIdentifier; 5] = [
    rfc5280::ANY_EXTENDED_KEY_USAGE,
    rfc5280::ID_KP_CLIENT_AUTH,
    rfc5280::ID_KP_EMAIL_PROTECTION,
    ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.3.36"),
    ObjectIdentifier::new_unwrap("1.3.6.1.4.1.311.10.3.12"),
];

/// The certificate authorities that an act names, in the act's order.
pub struct Authorities(Vec<Authority>);

/// Why an authority, whose name is the first field, cannot vouch for anybody.
#[derive(Debug, thiserror::Error)]
pub enum UnusableAuthority {
    /// No signature by its kind of key can be verified.
    #[error(
        "the key of the authority `{0}` is not supported; it must be RSA, P-256, P-384, P-521 or Ed25519"
    )]
    /// The authority's key is of a kind whose signatures cannot be verified.
    Key(String),
    /// Path validation cannot start from the authority's certificate, for the reason in the second
    /// field.
    #[error("the certificate of the authority `{0}` cannot be used: {1}")]
    Certificate(String, String),
}

/// One authority, under the name that the act gives it.
struct Authority {
    name: String,
    certificate: Certificate,
    /// The certificate in the form from which webpki starts a path.
    anchor: TrustAnchor<'static>,
}

/// Has webpki accept a certificate that states no extended key usage, or one of [`PURPOSES`].
///
/// A certificate that was issued only for another purpose, such as a web server's, thus does not
/// pass as a signer's.
struct SigningPurpose;

impl Authorities {
    /// Prepares the authorities from their names and certificates. Fails on the first whose key or
    /// certificate cannot be used.
    pub fn new(named: &[(String, Certificate)]) -> Result<Self, UnusableAuthority> {
        let authority = |(name, certificate): &(String, Certificate)| {
            let der = CertificateDer::from(certificate.der());
            let key_algorithm =
                certificate.key_parts().map(|(key_algorithm, _)| key_algorithm).unwrap_or_default();
            if !webpki::ALL_VERIFICATION_ALGS
                .iter()
                .any(|algorithm| *algorithm.public_key_alg_id() == *key_algorithm)
            {
                return Err(UnusableAuthority::Key(name.clone()));
            }
            let anchor = webpki::anchor_from_trusted_cert(&der)
                .map_err(|error| UnusableAuthority::Certificate(name.clone(), error.to_string()))?;
            Ok(Authority {
                name: name.clone(),
                certificate: certificate.clone(),
                anchor: anchor.to_owned(),
            })
        };
        named.iter().map(authority).collect::<Result<_, _>>().map(Self)
    }

    /// Returns what the first authority to which `certificate` chains vouches for in it.
    ///
    /// Intermediates are taken from `carried`, and the whole path must be valid at `now`, which is
    /// counted from 1970. If no authority vouches, the error gives the reason as a clause for a
    /// refusal's message.
    pub fn vouch(
        &self,
        certificate: &Certificate,
        carried: &[Certificate],
        now: Duration,
    ) -> Result<Vouched, &'static str> {
        let mut fault = Error::UnknownIssuer;
        for authority in &self.0 {
            match authority.has_issued(certificate, carried, now) {
                Ok(()) => {
                    let values = |part| certificate.subject().values(part);
                    return Ok(Vouched {
                        authority: authority.name.clone(),
                        anchor: authority.certificate.clone(),
                        name: values(Part::CommonName).pop(),
                        organization: values(Part::Organization).into_iter().next(),
                        units: values(Part::Unit),
                        country: values(Part::Country).into_iter().next(),
                    });
                }
                // Any other fault tells the signer more, so this one never replaces it.
                Err(Error::UnknownIssuer) => {}
                Err(other) => fault = other,
            }
        }
        Err(describe(&fault))
    }
}

impl Authority {
    /// Checks that a valid path leads from this authority to `certificate`, through any of the
    /// `carried` certificates.
    fn has_issued(
        &self,
        certificate: &Certificate,
        carried: &[Certificate],
        now: Duration,
    ) -> Result<(), Error> {
        let signer_der = CertificateDer::from(certificate.der());
        let others = carried.iter().filter(|other| *other != certificate);
        let others: Vec<_> = others.map(|other| CertificateDer::from(other.der())).collect();
        // webpki does not look at key usage, so it would accept an intermediate whose key is not
        // allowed to sign certificates.
        let issuers_may_issue = |path: &VerifiedPath<'_>| {
            let may_issue = |der: &[u8]| {
                carried
                    .iter()
                    .any(|issuer| issuer.der() == der && issuer.may_sign(Usage::Certificates))
            };
            let all_may_issue =
                path.intermediate_certificates().all(|issuer| may_issue(&issuer.der()));
            if all_may_issue { Ok(()) } else { Err(Error::EndEntityUsedAsCa) }
        };
        let anchors = std::slice::from_ref(&self.anchor);
        let time = UnixTime::since_unix_epoch(now);
        let validated = EndEntityCert::try_from(&signer_der).and_then(|end_entity| {
            let algorithms = webpki::ALL_VERIFICATION_ALGS;
            end_entity
                .verify_for_usage(
                    algorithms,
                    anchors,
                    &others,
                    time,
                    SigningPurpose,
                    None,
                    Some(&issuers_may_issue),
                )
                .map(drop)
        });
        match validated {
            // Unless told otherwise, OpenSSL's commands issue certificates of version 1, or ones
            // marked as an authority's, and webpki refuses both. If this authority issued one
            // directly, its path is a single signature, which is checked here. That would skip name
            // constraints and purposes, so it is allowed only where there are none.
            Err(Error::UnsupportedCertVersion | Error::CaUsedAsEndEntity)
                if self.anchor.name_constraints.is_none()
                    && !certificate.states_purposes()
                    && certificate.issuer_name() == self.certificate.subject()
                    && has_signed(&self.certificate, certificate.der()) => {}
            // A self-signed certificate leads to no authority, whatever else webpki dislikes in it.
            Err(_) if certificate.issuer().is_none() => return Err(Error::UnknownIssuer),
            other => other?,
        }
        // A trust anchor has no dates in webpki, so an expired authority would go on vouching.
        if self.certificate.is_valid_at(now) { Ok(()) } else { Err(Error::InvalidCertValidity) }
    }
}

impl ExtendedKeyUsageValidator for SigningPurpose {
    fn validate(&self, purposes: KeyPurposeIdIter<'_, '_>) -> Result<(), Error> {
        let stated = purposes
            .map(|purpose| Ok(purpose?.to_decoded_oid()))
            .collect::<Result<Vec<_>, Error>>()?;
        let is_stated = |accepted: &ObjectIdentifier| {
            stated
                .iter()
                .any(|arcs| accepted.arcs().map(|arc| arc as usize).eq(arcs.iter().copied()))
        };
        // `describe` reads this error as a certificate that is not meant for signing.
        if stated.is_empty() || PURPOSES.iter().any(is_stated) {
            Ok(())
        } else {
            Err(Error::EmptyEkuExtension)
        }
    }
}

/// Returns the reason for `fault` as the last clause of a refusal, in which "this one" is the
/// signer's certificate and "them" the act's authorities.
fn describe(fault: &Error) -> &'static str {
    match fault {
        Error::UnknownIssuer => {
            "this one leads to none of them. If an intermediate authority issued it, put that \
             one's certificate in the signature too"
        }
        Error::CertExpired { .. } | Error::CertNotValidYet { .. } | Error::InvalidCertValidity => {
            "one of this one's issuers is not valid now"
        }
        Error::EndEntityUsedAsCa | Error::PathLenConstraintViolated => {
            "one of this one's issuers may not issue such certificates"
        }
        Error::EmptyEkuExtension => "this one's extended key usage is not for signing",
        Error::NameConstraintViolation => {
            "this one's issuer has name constraints that it breaks, or that are not supported"
        }
        Error::UnsupportedCriticalExtension => {
            "this one's chain has a critical extension that is not supported"
        }
        Error::UnsupportedCertVersion | Error::CaUsedAsEndEntity => {
            "this one is not straight from them. Below an intermediate authority, a certificate \
             must be of version 3, and not an authority's own"
        }
        _ => {
            "a signature or a field in this one's chain is not valid, or is of a kind that is not supported"
        }
    }
}
