//! Reads the distinguished name of a certificate's holder or issuer.

use const_oid::ObjectIdentifier;
use const_oid::db::rfc4519;
use der::{Tag, Tagged};
use x509_cert::attr::{AttributeTypeAndValue, AttributeValue};

use crate::pki::encoded::Encoded;

/// A distinguished name. Two names are equal only if their bytes are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name(Vec<u8>);

/// An attribute of a name that rules can ask about.
#[derive(Clone, Copy)]
pub enum Part {
    /// The common name, CN.
    CommonName,
    /// The organisation, O.
    Organization,
    /// An organisational unit, OU.
    Unit,
    /// The country, C.
    Country,
}

impl Name {
    /// Keeps the bytes of a name, whose attributes are decoded only when they are asked for.
    pub(super) fn read(name: Encoded<'_>) -> der::Result<Self> {
        Ok(Self(name.expect(Tag::Sequence)?.whole.to_vec()))
    }

    /// Returns the name's bytes as they were received.
    pub fn der(&self) -> &[u8] {
        &self.0
    }

    /// Returns every value of this part, in the name's order.
    pub fn values(&self, part: Part) -> Vec<String> {
        let wanted: ObjectIdentifier = match part {
            Part::CommonName => rfc4519::COMMON_NAME,
            Part::Organization => rfc4519::O,
            Part::Unit => rfc4519::OU,
            Part::Country => rfc4519::COUNTRY_NAME,
        };
        let found = self.attributes().filter(|attribute| attribute.oid == wanted);
        found.map(|attribute| text(&attribute.value)).collect()
    }

    /// Returns the common name, or else the organisation, or else the name's last attribute.
    pub fn short(&self) -> String {
        let named = |part| self.values(part).pop();
        let name = named(Part::CommonName).or_else(|| named(Part::Organization));
        let last = || Some(text(&self.attributes().last()?.value));
        name.or_else(last).unwrap_or("(no name)".to_owned())
    }

    /// Each attribute is decoded by itself, so that one which is not understood hides no other.
    fn attributes(&self) -> impl Iterator<Item = AttributeTypeAndValue> {
        let sets = Encoded::read(&self.0).and_then(Encoded::fields).unwrap_or_default();
        let attributes = sets.into_iter().flat_map(|set| set.fields().unwrap_or_default());
        attributes.filter_map(|attribute| attribute.decode().ok())
    }
}

/// Returns the text of any kind of ASN.1 string.
///
/// Issuers put characters into strings that the standard forbids there, and Latin-1 into a
/// TeletexString, so `der`'s own string types are too strict for this.
fn text(value: &AttributeValue) -> String {
    let bytes = value.value();
    if value.tag() == Tag::BmpString {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect();
        return String::from_utf16_lossy(&units);
    }
    let as_latin_1 = |_| bytes.iter().copied().map(char::from).collect();
    std::str::from_utf8(bytes).map_or_else(as_latin_1, str::to_owned)
}
