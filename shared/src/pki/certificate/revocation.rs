//! A certificate revocation list (RFC 5280), of version 1 or 2.

use std::time::Duration;

use der::{ErrorKind, Tag};

use super::Name;
use crate::pki::asn1::Node;

pub struct RevocationList<'a> {
    pub issuer: Name,
    /// When a newer list is due, counted from 1970.
    pub next_update: Option<Duration>,
    /// Each in DER.
    pub serials: Vec<&'a [u8]>,
}

impl<'a> RevocationList<'a> {
    /// Its signature is not checked.
    pub fn read(der: &'a [u8]) -> der::Result<Self> {
        let mut parts = Node::read(der)?.at(&[0])?.sequence()?;
        parts.retain(|part| part.tag() != Tag::Integer);
        let [_, issuer, this_update, rest @ ..] = parts.as_slice() else {
            return Err(ErrorKind::Failed.into());
        };
        this_update.time()?;
        let entries = rest.iter().filter(|part| part.tag() == Tag::Sequence);
        let serial =
            |entry: der::Result<Node<'a>>| Ok(entry?.at(&[0])?.expect(Tag::Integer)?.whole);
        Ok(Self {
            issuer: Name::read(*issuer)?,
            next_update: rest.first().and_then(|part| part.time().ok()),
            serials: entries
                .flat_map(|all| all.children())
                .map(serial)
                .collect::<der::Result<_>>()?,
        })
    }
}
