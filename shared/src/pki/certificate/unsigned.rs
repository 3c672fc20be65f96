//! A self-signed certificate or a certificate request, waiting for its key's signature.

use std::time::Duration;

use const_oid::db::{rfc4519, rfc5280};
use der::asn1::{GeneralizedTime, UintRef, UtcTime};
use der::{DateTime, Encode, Tag};

use super::Certificate;
use crate::pki::asn1::{FIRST, octets, oid, sequence, tagged, value};
use crate::pki::key::Kind;

const DAY: Duration = Duration::from_secs(86_400);

pub struct Unsigned {
    content: Vec<u8>,
    algorithm: Vec<u8>,
}

/// Whom a new certificate names.
#[derive(Clone, Copy, Default)]
pub struct Subject<'a> {
    pub name: &'a str,
    pub organization: Option<&'a str>,
    pub unit: Option<&'a str>,
    pub is_authority: bool,
}

impl Unsigned {
    /// A certificate for a P-256 key, valid from a day before `now`, for slow clocks, for 20 years.
    pub fn certificate(
        name: &str,
        key_info: &[u8],
        serial: [u8; 16],
        now: Duration,
    ) -> der::Result<Self> {
        Self::issued(&Subject { name, ..Subject::default() }, None, key_info, serial, now)
    }

    /// The same with more of a name, for the issuer's P-256 key to sign, or else for its own.
    pub fn issued(
        subject: &Subject<'_>,
        issuer: Option<&Certificate>,
        key_info: &[u8],
        serial: [u8; 16],
        now: Duration,
    ) -> der::Result<Self> {
        let mut parts = Vec::new();
        for (kind, text) in [
            (rfc4519::ORGANIZATION_NAME, subject.organization),
            (rfc4519::ORGANIZATIONAL_UNIT_NAME, subject.unit),
            (rfc4519::COMMON_NAME, Some(subject.name)),
        ] {
            let Some(text) = text else { continue };
            let part = sequence(&[&oid(kind)?, &value(Tag::Utf8String, &[text.as_bytes()])?])?;
            parts.extend(value(Tag::Set, &[&part])?);
        }
        let name = sequence(&[&parts])?;
        let critical =
            |kind, content: &[u8]| sequence(&[&oid(kind)?, &true.to_der()?, &octets(content)?]);
        // The key signs certificates, or else signs and commits.
        let bits = if subject.is_authority { [2, 0b1000_0100] } else { [6, 0b1100_0000] };
        let mut usage = critical(rfc5280::ID_CE_KEY_USAGE, &value(Tag::BitString, &[&bits])?)?;
        if subject.is_authority {
            let is_authority = sequence(&[&true.to_der()?])?;
            usage.extend(critical(rfc5280::ID_CE_BASIC_CONSTRAINTS, &is_authority)?);
        }
        let algorithm = Kind::P256.identifier()?;
        let content = sequence(&[
            &value(FIRST, &[&2_u32.to_der()?])?,
            &UintRef::new(&serial)?.to_der()?,
            &algorithm,
            issuer.map_or(&name, |issuer| issuer.subject().der()),
            &sequence(&[&time(now.saturating_sub(DAY))?, &time(now + DAY * 7305)?])?,
            &name,
            key_info,
            &value(tagged(3), &[&sequence(&[&usage])?])?,
        ])?;
        Ok(Self { content, algorithm })
    }

    /// A PKCS#10 request for a certificate with the name and the key of this one.
    pub fn request(present: &Certificate) -> der::Result<Self> {
        let subject = present.subject().der();
        let content =
            sequence(&[&0_u32.to_der()?, subject, present.key_info(), &value(FIRST, &[])?])?;
        let kind = present.public_key().map_err(|_| der::ErrorKind::Failed)?.kind;
        Ok(Self { content, algorithm: kind.identifier()? })
    }

    /// The bytes to sign, by the key's [`Kind::algorithm`].
    pub fn to_be_signed(&self) -> &[u8] {
        &self.content
    }

    /// The whole, in DER. An ECDSA signature is given in DER too.
    pub fn finish(self, signature: &[u8]) -> der::Result<Vec<u8>> {
        sequence(&[&self.content, &self.algorithm, &value(Tag::BitString, &[&[0], signature])?])
    }
}

/// A time as X.509 and CMS write it: the short form until 2049.
pub(crate) fn time(since_1970: Duration) -> der::Result<Vec<u8>> {
    let moment = DateTime::from_unix_duration(since_1970)?;
    match UtcTime::from_date_time(moment) {
        Ok(short) => short.to_der(),
        Err(_) => GeneralizedTime::from_date_time(moment).to_der(),
    }
}
