//! X.509 certificates, read as they were issued.

mod unsigned;

use std::ops::RangeInclusive;
use std::time::Duration;

use const_oid::db::rfc4519::{COMMON_NAME, ORGANIZATION};
use der::Encode;
use x509_cert::certificate::TbsCertificate;
use x509_cert::name::Name;

pub use unsigned::Unsigned;
pub(crate) use unsigned::time;

use crate::encoding::{fingerprint, pem_or_der, to_pem};
use crate::key::{PublicKey, Unfit};

/// Far above any real certificate; decoding sorts its sets, which is slow on huge ones.
const MAX_BYTES: usize = 16 * 1024;
const MAX_CHAIN: usize = 8;

/// A certificate, with the exact bytes that its identity is the hash of.
#[derive(Clone)]
pub struct Certificate(std::sync::Arc<Parts>);

struct Parts {
    der: Vec<u8>,
    identity: String,
    key_info: Vec<u8>,
    decoded: x509_cert::Certificate,
}

impl Certificate {
    /// Reads one certificate in DER.
    pub fn from_der(der: Vec<u8>) -> der::Result<Self> {
        if der.len() > MAX_BYTES {
            return Err(der::ErrorKind::Overlength.into());
        }
        let decoded: x509_cert::Certificate = der::Decode::from_der(&der)?;
        let key_info = decoded.tbs_certificate().subject_public_key_info().to_der()?;
        Ok(Self(Parts { identity: fingerprint(&der), key_info, decoded, der }.into()))
    }

    /// Reads every certificate in a PEM or DER file.
    pub fn all_in(file: &[u8]) -> der::Result<Vec<Self>> {
        pem_or_der(file, &["CERTIFICATE"]).into_iter().map(Self::from_der).collect()
    }

    pub fn der(&self) -> &[u8] {
        &self.0.der
    }

    pub fn pem(&self) -> String {
        to_pem("CERTIFICATE", self.der())
    }

    /// The name by which acts and registries know the holder.
    pub fn identity(&self) -> String {
        self.0.identity.clone()
    }

    /// What the issuer signed.
    pub fn content(&self) -> &TbsCertificate {
        self.0.decoded.tbs_certificate()
    }

    /// The SubjectPublicKeyInfo, in DER.
    pub fn key_info(&self) -> &[u8] {
        &self.0.key_info
    }

    pub fn public_key(&self) -> Result<PublicKey<'_>, Unfit> {
        PublicKey::read(self.key_info())
    }

    /// What the holder is called. It is only the certificate's own claim.
    pub fn holder(&self) -> String {
        short_name(self.content().subject())
    }

    /// What the issuer is called, unless that is the holder.
    pub fn issuer(&self) -> Option<String> {
        let content = self.content();
        (content.issuer() != content.subject()).then(|| short_name(content.issuer()))
    }

    /// Counted from 1970.
    pub fn validity(&self) -> RangeInclusive<Duration> {
        let validity = self.content().validity();
        validity.not_before.to_unix_duration()..=validity.not_after.to_unix_duration()
    }

    pub fn is_valid_at(&self, now: Duration) -> bool {
        self.validity().contains(&now)
    }

    /// Its issuer, that one's issuer and so on, as far as `known` has them. Names alone decide.
    pub fn issuers_among(&self, known: &[Self]) -> Vec<Self> {
        let mut chain = vec![self.clone()];
        while chain.len() <= MAX_CHAIN
            && let Some(last) = chain.last().filter(|last| last.issuer().is_some())
            && let Some(issuer) = known.iter().find(|each| {
                each.content().subject() == last.content().issuer() && !chain.contains(each)
            })
        {
            chain.push(issuer.clone());
        }
        chain.split_off(1)
    }
}

impl PartialEq for Certificate {
    fn eq(&self, other: &Self) -> bool {
        self.der() == other.der()
    }
}

impl Eq for Certificate {}

impl std::fmt::Debug for Certificate {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0.identity)
    }
}

/// The common name, or else the organisation, or else whatever comes last.
fn short_name(name: &Name) -> String {
    let named = |oid| name.iter().filter(|each| each.oid == oid).last();
    let part = named(COMMON_NAME).or_else(|| named(ORGANIZATION)).or_else(|| name.iter().last());
    part.map_or_else(|| "(no name)".to_owned(), |part| text(&part.value))
}

/// The text of a part of a name, in whichever of ASN.1's strings it is.
pub fn text(value: &der::Any) -> String {
    let bytes = value.value();
    if der::Tagged::tag(value) == der::Tag::BmpString {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect();
        return String::from_utf16_lossy(&units);
    }
    let latin = |_| bytes.iter().copied().map(char::from).collect();
    std::str::from_utf8(bytes).map_or_else(latin, str::to_owned)
}
