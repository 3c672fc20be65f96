//! ASN.1 values taken apart and put together by position, for layouts that have no typed library.

use der::asn1::{AnyRef, ObjectIdentifier, UintRef};
use der::{Decode, Encode, EncodingRules, ErrorKind, Header, Reader, SliceReader, Tag, TagNumber};

/// The tag `[0]` around other values.
pub(crate) const FIRST: Tag = Tag::ContextSpecific { constructed: true, number: TagNumber(0) };

/// One value in DER or BER.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub header: Header,
    pub content: &'a [u8],
    /// With its header.
    pub whole: &'a [u8],
}

impl<'a> Node<'a> {
    /// The value with which `bytes` start.
    pub fn read(bytes: &'a [u8]) -> der::Result<Self> {
        let mut reader = SliceReader::new_with_encoding_rules(bytes, EncodingRules::Ber)?;
        let header = Header::decode(&mut reader)?;
        let content = reader.read_slice(header.length())?;
        let end: &[u8] = if bytes.get(1) == Some(&0x80) { &[0, 0] } else { &[] };
        let whole = bytes.get(..usize::try_from(reader.position())?).unwrap_or_default();
        Ok(Self { header, content: content.strip_suffix(end).unwrap_or(content), whole })
    }

    pub fn parts(self) -> der::Result<Vec<Self>> {
        let (mut rest, mut parts) = (self.content, Vec::new());
        while self.header.is_constructed() && !rest.is_empty() {
            let part = Self::read(rest)?;
            rest = rest.get(part.whole.len()..).unwrap_or_default();
            parts.push(part);
        }
        Ok(parts)
    }

    /// The part at the first position, of that the part at the second, and so on.
    pub fn at(self, path: &[usize]) -> der::Result<Self> {
        let part = |node: Self, position: &usize| {
            node.parts()?.get(*position).copied().ok_or_else(|| ErrorKind::Failed.into())
        };
        path.iter().try_fold(self, part)
    }

    /// A string's bytes, which BER may give in pieces.
    pub fn octets(self) -> der::Result<Vec<u8>> {
        if !self.header.is_constructed() {
            return Ok(self.content.to_vec());
        }
        Ok(self.parts()?.iter().flat_map(|piece| piece.content).copied().collect())
    }

    pub fn is(self, oid: ObjectIdentifier) -> bool {
        self.header.tag() == Tag::ObjectIdentifier && self.content == oid.as_bytes()
    }

    pub fn number(self) -> der::Result<u32> {
        u32::from_der(self.whole)
    }

    /// An unsigned integer's bytes, without leading zeros.
    pub fn magnitude(self) -> der::Result<&'a [u8]> {
        Ok(UintRef::from_der(self.whole)?.as_bytes())
    }
}

/// One value in DER, whose content is these parts.
pub(crate) fn value(tag: Tag, parts: &[&[u8]]) -> der::Result<Vec<u8>> {
    AnyRef::new(tag, &parts.concat())?.to_der()
}

pub(crate) fn sequence(parts: &[&[u8]]) -> der::Result<Vec<u8>> {
    value(Tag::Sequence, parts)
}

pub(crate) fn octets(bytes: &[u8]) -> der::Result<Vec<u8>> {
    value(Tag::OctetString, &[bytes])
}

pub(crate) fn oid(oid: ObjectIdentifier) -> der::Result<Vec<u8>> {
    value(Tag::ObjectIdentifier, &[oid.as_bytes()])
}
