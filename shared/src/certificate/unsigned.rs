//! A self-signed certificate or a certificate request, waiting for its key's signature.

use std::time::Duration;

use const_oid::db::{rfc4519, rfc5280};
use der::asn1::{GeneralizedTime, UintRef, UtcTime};
use der::{DateTime, Encode, Tag};

use super::Certificate;
use crate::asn1::{FIRST, octets, oid, sequence, tagged, value};
use crate::key::Kind;

const DAY: Duration = Duration::from_secs(86_400);

pub struct Unsigned {
    content: Vec<u8>,
    algorithm: Vec<u8>,
}

impl Unsigned {
    /// A certificate for a P-256 key, valid from a day before `now`, for slow clocks, for 20 years.
    pub fn certificate(
        name: &str,
        key_info: &[u8],
        serial: [u8; 16],
        now: Duration,
    ) -> der::Result<Self> {
        let common_name =
            sequence(&[&oid(rfc4519::COMMON_NAME)?, &value(Tag::Utf8String, &[name.as_bytes()])?])?;
        let name = sequence(&[&value(Tag::Set, &[&common_name])?])?;
        let signs_and_commits = value(Tag::BitString, &[&[6, 0b1100_0000]])?;
        let usage = sequence(&[
            &oid(rfc5280::ID_CE_KEY_USAGE)?,
            &true.to_der()?,
            &octets(&signs_and_commits)?,
        ])?;
        let algorithm = Kind::P256.identifier()?;
        let content = sequence(&[
            &value(FIRST, &[&2_u32.to_der()?])?,
            &UintRef::new(&serial)?.to_der()?,
            &algorithm,
            &name,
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
