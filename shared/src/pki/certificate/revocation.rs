//! Reads a certificate revocation list (RFC 5280) of version 1 or 2.
//!
//! `x509-cert`'s own type demands a version, which a list of version 1 lacks, and copies every entry.

use std::time::Duration;

use der::{ErrorKind, Tag};

use super::Name;
use crate::pki::encoded::Encoded;
use crate::pki::time;

/// What a revocation list says.
pub struct RevocationList<'a> {
    /// The issuer of the list and of the certificates on it.
    pub issuer: Name,
    /// When a newer list is due, counted from the start of 1970.
    pub next_update: Option<Duration>,
    /// The revoked serial numbers, each in the form of [`super::Certificate::serial`].
    pub serials: Vec<&'a [u8]>,
}

impl<'a> RevocationList<'a> {
    /// Reads a list in DER, without checking its signature.
    pub fn read(der: &'a [u8]) -> der::Result<Self> {
        let mut fields = Encoded::read(der)?.inner()?.expect(Tag::Sequence)?.fields()?;
        // The version is the only integer among the fields.
        fields.retain(|field| field.tag() != Tag::Integer);
        let [_algorithm, issuer, this_update, optional @ ..] = fields.as_slice() else {
            return Err(ErrorKind::Failed.into());
        };
        // A certificate has the same outline up to here, and no time in this place.
        time::read(*this_update)?;
        let mut serials = Vec::new();
        for entries in optional.iter().filter(|field| field.tag() == Tag::Sequence) {
            for entry in entries.children() {
                serials.push(entry?.inner()?.expect(Tag::Integer)?.whole);
            }
        }
        let next_update = optional.first().and_then(|field| time::read(*field).ok());
        Ok(Self { issuer: Name::read(*issuer)?, next_update, serials })
    }
}
