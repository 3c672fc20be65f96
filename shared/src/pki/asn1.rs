//! ASN.1 values, taken apart and put together by position. `der` reads and writes their headers.
//!
//! The typed decoders for X.509, CMS and PKCS#12 would take a fifth of the size that the client may have.

use std::time::Duration;

use der::asn1::{AnyRef, ObjectIdentifier, UintRef};
use der::{
    DateTime, Decode, Encode, EncodingRules, ErrorKind, Header, Reader, SliceReader, Tag, TagNumber,
};

pub(crate) const FIRST: Tag = tagged(0);
/// Only a revocation list has more, and that is read one part at a time.
const MAX_PARTS: usize = 1024;
const MAX_DEPTH: usize = 32;

/// The tag `[number]` around other values.
pub(crate) const fn tagged(number: u32) -> Tag {
    Tag::ContextSpecific { constructed: true, number: TagNumber(number) }
}

/// One value in DER or BER.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    header: Header,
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

    pub fn tag(self) -> Tag {
        self.header.tag()
    }

    pub fn expect(self, tag: Tag) -> der::Result<Self> {
        if self.tag() == tag { Ok(self) } else { Err(ErrorKind::Failed.into()) }
    }

    /// Its parts one by one, ending with the first that is malformed.
    pub fn children(self) -> impl Iterator<Item = der::Result<Self>> {
        let mut rest = if self.header.is_constructed() { self.content } else { &[] };
        std::iter::from_fn(move || {
            let part = (!rest.is_empty()).then(|| Self::read(rest))?;
            rest = part.ok().and_then(|part| rest.get(part.whole.len()..)).unwrap_or_default();
            Some(part)
        })
    }

    pub fn parts(self) -> der::Result<Vec<Self>> {
        let parts = self.children().take(MAX_PARTS + 1).collect::<der::Result<Vec<Self>>>()?;
        if parts.len() > MAX_PARTS { Err(ErrorKind::Overlength.into()) } else { Ok(parts) }
    }

    pub fn sequence(self) -> der::Result<Vec<Self>> {
        self.expect(Tag::Sequence)?.parts()
    }

    /// The part at the first position, of that the part at the second, and so on.
    pub fn at(self, path: &[usize]) -> der::Result<Self> {
        let part = |node: Self, position: &usize| {
            node.children().nth(*position).ok_or(ErrorKind::Failed)?
        };
        path.iter().try_fold(self, part)
    }

    /// A string's bytes, which BER may give in pieces.
    pub fn octets(self) -> der::Result<Vec<u8>> {
        let mut bytes =
            if self.header.is_constructed() { Vec::new() } else { self.content.to_vec() };
        for piece in self.children() {
            bytes.extend(piece?.content);
        }
        Ok(bytes)
    }

    /// The same value with definite lengths and whole strings.
    pub fn definite(self) -> der::Result<Vec<u8>> {
        self.definite_within(MAX_DEPTH)
    }

    fn definite_within(self, depth: usize) -> der::Result<Vec<u8>> {
        if !self.header.is_constructed() || self.tag() == Tag::OctetString {
            return value(self.tag(), &[&self.octets()?]);
        }
        let depth = depth.checked_sub(1).ok_or(ErrorKind::NestingDepth)?;
        let parts = self.children().map(|part| part?.definite_within(depth));
        value(self.tag(), &[&parts.collect::<der::Result<Vec<_>>>()?.concat()])
    }

    /// A UTCTime or GeneralizedTime, counted from 1970. Anything earlier counts as that.
    pub fn time(self) -> der::Result<Duration> {
        let digits =
            self.content.strip_suffix(b"Z").filter(|all| all.iter().all(u8::is_ascii_digit));
        let pairs = digits.filter(|all| all.len() % 2 == 0).unwrap_or_default().as_chunks().0;
        let numbers: Vec<u8> = pairs.iter().map(|[high, low]| high % 16 * 10 + low % 16).collect();
        let (century, [year, month, day, hour, minute, second]) = match (self.tag(), &numbers[..]) {
            (Tag::UtcTime, &[year, a, b, c, d, e]) => {
                (if year < 50 { 20 } else { 19 }, [year, a, b, c, d, e])
            }
            (Tag::GeneralizedTime, &[century, year, a, b, c, d, e]) => {
                (century, [year, a, b, c, d, e])
            }
            _ => return Err(ErrorKind::DateTime.into()),
        };
        match u16::from(century) * 100 + u16::from(year) {
            ..1970 => Ok(Duration::ZERO),
            year => Ok(DateTime::new(year, month, day, hour, minute, second)?.unix_duration()),
        }
    }

    pub fn is(self, oid: ObjectIdentifier) -> bool {
        self.tag() == Tag::ObjectIdentifier && self.content == oid.as_bytes()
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
