//! Path validation, by webpki, from a signer's certificate to one of the act's authorities.

use std::time::Duration;

use const_oid::ObjectIdentifier;
use const_oid::db::rfc5280;
use rustls_pki_types::{CertificateDer, TrustAnchor, UnixTime};
use secss_shared::pki::Vouched;
use secss_shared::pki::certificate::{Certificate, Part, Usage};
use webpki::{EndEntityCert, Error, ExtendedKeyUsageValidator, KeyPurposeIdIter, VerifiedPath};

use crate::verify::has_signed;

/// A certificate that states its purposes must have one of these. The last two are for documents.
const PURPOSES: [ObjectIdentifier; 5] = [
    rfc5280::ANY_EXTENDED_KEY_USAGE,
    rfc5280::ID_KP_CLIENT_AUTH,
    rfc5280::ID_KP_EMAIL_PROTECTION,
    ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.3.36"),
    ObjectIdentifier::new_unwrap("1.3.6.1.4.1.311.10.3.12"),
];

pub struct Authorities(Vec<Authority>);

/// Why an authority, whose name is the first field, cannot vouch for anybody.
#[derive(Debug, thiserror::Error)]
pub enum UnusableAuthority {
    /// No signature by its kind of key can be verified.
    #[error(
        "the key of the authority `{0}` is not supported; it must be RSA, P-256, P-384, P-521 or Ed25519"
    )]
    Key(String),
    /// Path validation cannot start from its certificate, for the reason in the second field.
    #[error("the certificate of the authority `{0}` cannot be used: {1}")]
    Certificate(String, String),
}

struct Authority {
    name: String,
    certificate: Certificate,
    anchor: TrustAnchor<'static>,
}

struct Signing;

impl Authorities {
    pub fn new(named: &[(String, Certificate)]) -> Result<Self, UnusableAuthority> {
        let authority = |(name, certificate): &(String, Certificate)| {
            let der = CertificateDer::from(certificate.der());
            let kind = certificate.key_parts().map(|(kind, _)| kind).unwrap_or_default();
            if !webpki::ALL_VERIFICATION_ALGS.iter().any(|each| *each.public_key_alg_id() == *kind)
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

    /// What the first authority to which the certificate chains vouches for, or why none does.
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
                Err(Error::UnknownIssuer) => {}
                Err(other) => fault = other,
            }
        }
        Err(in_words(&fault))
    }
}

impl Authority {
    fn has_issued(
        &self,
        certificate: &Certificate,
        carried: &[Certificate],
        now: Duration,
    ) -> Result<(), Error> {
        let own = CertificateDer::from(certificate.der());
        let others = carried.iter().filter(|each| *each != certificate);
        let others: Vec<_> = others.map(|each| CertificateDer::from(each.der())).collect();
        // webpki does not look at key usage.
        let issuers_may_issue = |path: &VerifiedPath<'_>| {
            let may = |der: &[u8]| {
                carried.iter().any(|it| it.der() == der && it.may_sign(Usage::Certificates))
            };
            path.intermediate_certificates()
                .all(|each| may(&each.der()))
                .then_some(())
                .ok_or(Error::EndEntityUsedAsCa)
        };
        let anchors = std::slice::from_ref(&self.anchor);
        let time = UnixTime::since_unix_epoch(now);
        let validated = EndEntityCert::try_from(&own).and_then(|own| {
            let algorithms = webpki::ALL_VERIFICATION_ALGS;
            own.verify_for_usage(
                algorithms,
                anchors,
                &others,
                time,
                Signing,
                None,
                Some(&issuers_may_issue),
            )
            .map(drop)
        });
        match validated {
            // OpenSSL's commands issue such certificates unless told otherwise, and webpki takes
            // neither. Straight from an authority, their path is one signature.
            Err(Error::UnsupportedCertVersion | Error::CaUsedAsEndEntity)
                if self.anchor.name_constraints.is_none()
                    && !certificate.states_purposes()
                    && certificate.issuer_name() == self.certificate.subject()
                    && has_signed(&self.certificate, certificate.der()) => {}
            Err(_) if certificate.issuer().is_none() => return Err(Error::UnknownIssuer),
            other => other?,
        }
        self.certificate.is_valid_at(now).then_some(()).ok_or(Error::InvalidCertValidity)
    }
}

impl ExtendedKeyUsageValidator for Signing {
    fn validate(&self, purposes: KeyPurposeIdIter<'_, '_>) -> Result<(), Error> {
        let stated =
            purposes.map(|each| Ok(each?.to_decoded_oid())).collect::<Result<Vec<_>, Error>>()?;
        let is_stated = |fit: &ObjectIdentifier| {
            stated.iter().any(|arcs| fit.arcs().map(|arc| arc as usize).eq(arcs.iter().copied()))
        };
        (stated.is_empty() || PURPOSES.iter().any(is_stated))
            .then_some(())
            .ok_or(Error::EmptyEkuExtension)
    }
}

fn in_words(fault: &Error) -> &'static str {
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
