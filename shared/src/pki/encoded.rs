//! Cuts an ASN.1 value into its fields without changing a byte, and turns BER into DER's lengths.
//!
//! The `der` crate reads each header. A field is then either kept as it was received, or decoded into
//! one of the libraries' types with [`Encoded::decode`].

use der::asn1::{AnyRef, ObjectIdentifier};
use der::{
    Decode, DecodeOwned, Encode, EncodingRules, ErrorKind, Header, Length, Reader, SliceReader,
    Tag, TagNumber, Writer,
};

/// Only a revocation list has more fields than this, and its entries are read one at a time.
const MAX_FIELDS: usize = 1024;
/// The nesting up to which BER is rewritten, so that a hostile value cannot overflow the stack.
const MAX_DEPTH: usize = 32;
/// The length byte of a BER value that runs until two zero bytes.
const INDEFINITE_LENGTH: u8 = 0x80;

/// Returns the tag `[number]` that stands around other values.
pub(super) const fn tagged(number: u32) -> Tag {
    Tag::ContextSpecific { constructed: true, number: TagNumber(number) }
}

/// One value in DER or BER, as it was received. It encodes to the very same bytes.
#[derive(Clone, Copy)]
pub(super) struct Encoded<'a> {
    header: Header,
    /// The bytes after the header.
    pub content: &'a [u8],
    /// The bytes with their header.
    pub whole: &'a [u8],
}

impl<'a> Encoded<'a> {
    /// Returns the value with which `bytes` start, and ignores whatever follows it.
    pub fn read(bytes: &'a [u8]) -> der::Result<Self> {
        let mut reader = SliceReader::new_with_encoding_rules(bytes, EncodingRules::Ber)?;
        let header = Header::decode(&mut reader)?;
        let mut content = reader.read_slice(header.length())?;
        if bytes.get(1) == Some(&INDEFINITE_LENGTH) {
            content = content.strip_suffix(&[0, 0]).unwrap_or(content);
        }
        let whole =
            bytes.get(..usize::try_from(reader.position())?).ok_or(ErrorKind::Overlength)?;
        Ok(Self { header, content, whole })
    }

    /// Returns the value's tag.
    pub fn tag(self) -> Tag {
        self.header.tag()
    }

    /// Returns the value if it has this tag, and fails otherwise.
    pub fn expect(self, tag: Tag) -> der::Result<Self> {
        self.tag().assert_eq(tag).map(|_| self)
    }

    /// Returns whether the value is this object identifier.
    ///
    /// The bytes are compared, since `ObjectIdentifier` cannot hold every identifier that is in use.
    pub fn is(self, oid: ObjectIdentifier) -> bool {
        self.tag() == Tag::ObjectIdentifier && self.content == oid.as_bytes()
    }

    /// Decodes the value into one of the libraries' types.
    ///
    /// BER may be anywhere inside the value, so one that fails as DER is rewritten and tried again.
    pub fn decode<T: DecodeOwned<Error = der::Error>>(self) -> der::Result<T> {
        T::from_der(self.whole).or_else(|_| T::from_der(&self.with_definite_lengths()?))
    }

    /// Returns the values inside this one in turn, and ends after the first that is malformed.
    pub fn children(self) -> impl Iterator<Item = der::Result<Self>> {
        let mut rest = if self.header.is_constructed() { self.content } else { &[] };
        std::iter::from_fn(move || {
            let child = (!rest.is_empty()).then(|| Self::read(rest))?;
            rest = child.ok().and_then(|child| rest.get(child.whole.len()..)).unwrap_or_default();
            Some(child)
        })
    }

    /// Returns all the values inside this one.
    pub fn fields(self) -> der::Result<Vec<Self>> {
        let fields: Vec<Self> = self.children().take(MAX_FIELDS + 1).collect::<der::Result<_>>()?;
        if fields.len() > MAX_FIELDS { Err(ErrorKind::Overlength.into()) } else { Ok(fields) }
    }

    /// Returns the first `N` values inside this one, and fails if there are fewer.
    pub fn first_fields<const N: usize>(self) -> der::Result<[Self; N]> {
        let mut fields = [self; N];
        let mut children = self.children();
        for field in &mut fields {
            *field = children.next().ok_or(ErrorKind::Failed)??;
        }
        Ok(fields)
    }

    /// Returns the value inside an explicit tag, or the first one of a sequence.
    pub fn inner(self) -> der::Result<Self> {
        self.first_fields().map(|[first]| first)
    }

    /// Returns a string's bytes, which BER may give in pieces.
    pub fn octets(self) -> der::Result<Vec<u8>> {
        let mut bytes =
            if self.header.is_constructed() { Vec::new() } else { self.content.to_vec() };
        for piece in self.children() {
            bytes.extend(piece?.content);
        }
        Ok(bytes)
    }

    /// Returns the same value with definite lengths and whole strings, as the libraries demand.
    pub fn with_definite_lengths(self) -> der::Result<Vec<u8>> {
        self.rewrite(MAX_DEPTH)
    }

    fn rewrite(self, depth_left: usize) -> der::Result<Vec<u8>> {
        if !self.header.is_constructed() || self.tag() == Tag::OctetString {
            return AnyRef::new(self.tag(), &self.octets()?)?.to_der();
        }
        let depth_left = depth_left.checked_sub(1).ok_or(ErrorKind::NestingDepth)?;
        let mut content = Vec::new();
        for child in self.children() {
            content.extend(child?.rewrite(depth_left)?);
        }
        AnyRef::new(self.tag(), &content)?.to_der()
    }
}

impl<'a> Decode<'a> for Encoded<'a> {
    type Error = der::Error;

    fn decode<R: Reader<'a>>(reader: &mut R) -> der::Result<Self> {
        Self::read(reader.tlv_bytes()?)
    }
}

impl Encode for Encoded<'_> {
    fn encoded_len(&self) -> der::Result<Length> {
        self.whole.len().try_into()
    }

    fn encode(&self, writer: &mut impl Writer) -> der::Result<()> {
        writer.write(self.whole)
    }
}
