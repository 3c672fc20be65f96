//! The name of a certificate's holder or issuer.

use const_oid::db::rfc4519;
use der::Tag;

use crate::pki::asn1::Node;

/// A distinguished name, in DER.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name(Vec<u8>);

#[derive(Clone, Copy)]
pub enum Part {
    CommonName,
    Organization,
    Unit,
    Country,
}

impl Name {
    pub(crate) fn read(name: Node<'_>) -> der::Result<Self> {
        Ok(Self(name.expect(Tag::Sequence)?.whole.to_vec()))
    }

    pub fn der(&self) -> &[u8] {
        &self.0
    }

    /// Every value of this part, in the name's order.
    pub fn values(&self, part: Part) -> Vec<String> {
        let wanted = match part {
            Part::CommonName => rfc4519::COMMON_NAME,
            Part::Organization => rfc4519::O,
            Part::Unit => rfc4519::OU,
            Part::Country => rfc4519::COUNTRY_NAME,
        };
        let pairs = self.pairs().into_iter().filter(|(kind, _)| kind.is(wanted));
        pairs.map(|(_, value)| text(value)).collect()
    }

    /// The common name, or else the organisation, or else whatever comes last.
    pub fn short(&self) -> String {
        let named = |part| self.values(part).pop();
        let name = named(Part::CommonName).or_else(|| named(Part::Organization));
        name.or_else(|| Some(text(self.pairs().pop()?.1))).unwrap_or("(no name)".to_owned())
    }

    fn pairs(&self) -> Vec<(Node<'_>, Node<'_>)> {
        let mut pairs = Vec::new();
        for set in Node::read(&self.0).and_then(Node::parts).unwrap_or_default() {
            for pair in set.parts().unwrap_or_default() {
                pairs.extend(pair.at(&[0]).ok().zip(pair.at(&[1]).ok()));
            }
        }
        pairs
    }
}

/// The text in whichever of ASN.1's strings it is.
fn text(value: Node<'_>) -> String {
    let bytes = value.content;
    if value.tag() == Tag::BmpString {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect();
        return String::from_utf16_lossy(&units);
    }
    let latin = |_| bytes.iter().copied().map(char::from).collect();
    std::str::from_utf8(bytes).map_or_else(latin, str::to_owned)
}
