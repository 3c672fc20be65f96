//! Private keys and their certificates, from the files in which people keep them.

mod cipher;
mod pfx;

use std::time::Duration;

use const_oid::db::{rfc5911, rfc5912};
use der::{Encode, Tag};

pub use pfx::write_p12;

use crate::encoding::{ascii, date, from_pem};
use crate::pki::asn1::{FIRST, Node, octets, oid, sequence};
use crate::pki::certificate::Certificate;
use crate::pki::key::{Kind, Unfit};

/// Far more than a key with its chain.
pub const MAX_FILE_BYTES: usize = 1024 * 1024;
/// Each encrypted part costs a derivation from the password.
const MAX_PARTS: usize = 64;

/// Why some files give no key to sign with, in words for their owner.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("The key is protected by a password. Enter it.")]
    NeedsPassword,
    #[error("The password is wrong.")]
    WrongPassword,
    #[error(
        "No file holds a private key. Choose a .p12 or .pfx file, or a key and its certificate."
    )]
    NoKey,
    #[error("No file holds a certificate. Choose the key and its certificate together.")]
    NoCertificate,
    #[error("The certificate is for another key. Choose the one that was issued for this key.")]
    Mismatch,
    #[error("The certificate expired on {0}. Use one that is valid now.")]
    Expired(String),
    #[error(
        "The certificate is valid only from {0}. Check this device's clock, or wait until then."
    )]
    NotYetValid(String),
    #[error("The file cannot be used: {0}.")]
    Unfit(#[from] Unfit),
    #[error(
        "The file is encrypted in an unsupported way. Save it again with OpenSSL 3's defaults."
    )]
    Cipher,
    #[error("A file is too large to be a key or a certificate. Choose others.")]
    TooLarge,
    #[error("The file is damaged. Use another copy.")]
    Damaged,
}

impl From<der::Error> for Error {
    fn from(_: der::Error) -> Self {
        Self::Damaged
    }
}

/// A key that is fit to sign.
pub struct PrivateKey {
    pub kind: Kind,
    /// Unencrypted, in DER.
    pub pkcs8: Vec<u8>,
}

/// What some files hold between them.
#[derive(Default)]
pub struct Contents {
    pub keys: Vec<PrivateKey>,
    pub certificates: Vec<Certificate>,
}

impl Contents {
    /// Reads PKCS#12, PKCS#8, PKCS#1, SEC1, certificates and PKCS#7 bundles, in PEM or DER.
    pub fn read(files: &[Vec<u8>], password: &str) -> Result<Self, Error> {
        let mut contents = Self::default();
        let read = files.iter().try_for_each(|file| contents.take_file(file, password));
        match read {
            Err(Error::WrongPassword) if password.is_empty() => Err(Error::NeedsPassword),
            read => read.map(|()| contents),
        }
    }

    /// Of the certificates that are a key's `own`, the valid one that an authority issued or that lasts longest.
    pub fn choose(&self, own: Vec<Certificate>, now: Duration) -> Result<Certificate, Error> {
        let merit = |each: &Certificate| {
            (each.is_valid_at(now), each.issuer().is_some(), *each.validity().end())
        };
        let Some(best) = own.into_iter().max_by_key(merit) else {
            return Err(if self.certificates.is_empty() {
                Error::NoCertificate
            } else {
                Error::Mismatch
            });
        };
        match best.validity().into_inner() {
            (from, _) if now < from => Err(Error::NotYetValid(date(from))),
            (_, until) if now > until => Err(Error::Expired(date(until))),
            _ => Ok(best),
        }
    }

    fn take_file(&mut self, file: &[u8], password: &str) -> Result<(), Error> {
        if file.len() > MAX_FILE_BYTES {
            return Err(Error::TooLarge);
        }
        let text = ascii(file);
        if !text.contains("-----BEGIN") {
            return self.take(file, password);
        }
        let blocks = from_pem(&text);
        if blocks.len() < text.matches("-----BEGIN").count() {
            return Err(Error::Damaged);
        }
        for block in blocks {
            match block.cipher {
                Some(named) => self.take_key(&cipher::open_pem(&named, &block.bytes, password)?)?,
                None => self.take(&block.bytes, password)?,
            }
        }
        Ok(())
    }

    /// Tells what a value is by its layout, since labels and file names often say otherwise.
    fn take(&mut self, bytes: &[u8], password: &str) -> Result<(), Error> {
        let parts = match Node::read(bytes).and_then(Node::parts) {
            Err(_) if matches!(bytes, [0x30, 0x80..=0x84, ..]) => return Err(Error::Damaged),
            parts => parts.unwrap_or_default(),
        };
        let [first, second, ..] = parts.as_slice() else { return Ok(()) };
        match (first.tag(), second.tag()) {
            (Tag::Integer, _) if first.content == [3] => pfx::read(&parts, password, self),
            (Tag::Integer, _) if parts.len() > 2 || first.content == [1] => self.take_key(bytes),
            (Tag::Sequence, Tag::OctetString) => self.take_encrypted_key(bytes, password),
            (Tag::Sequence, _) => {
                self.take_certificate(Node::read(bytes)?.whole.to_vec());
                Ok(())
            }
            _ if first.is(rfc5911::ID_SIGNED_DATA) => {
                let carried = second.at(&[0, 3])?.parts()?;
                carried.iter().for_each(|each| self.take_certificate(each.whole.to_vec()));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// A certificate request has the same outline, and is passed over.
    fn take_certificate(&mut self, der: Vec<u8>) {
        self.certificates.extend(Certificate::from_der(der));
    }

    fn take_encrypted_key(&mut self, bytes: &[u8], password: &str) -> Result<(), Error> {
        let info = Node::read(bytes)?;
        self.take_key(&cipher::open(info.at(&[0])?, &info.at(&[1])?.octets()?, password)?)
    }

    fn take_key(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if self.keys.len() >= MAX_PARTS {
            return Err(Error::TooLarge);
        }
        let key = Node::read(bytes)?;
        let wrap = |name, parameter: &[u8]| {
            let algorithm = sequence(&[&oid(name)?, parameter])?;
            sequence(&[&0_u32.to_der()?, &algorithm, &octets(key.whole)?])
        };
        let pkcs8 = match key.at(&[1])?.tag() {
            Tag::Integer if key.parts()?.len() < 9 => return Err(Unfit::Unsupported.into()),
            Tag::Integer => wrap(rfc5912::RSA_ENCRYPTION, &[5, 0])?,
            Tag::OctetString => {
                let curve = key.parts()?.into_iter().find(|part| part.tag() == FIRST);
                wrap(rfc5912::ID_EC_PUBLIC_KEY, curve.ok_or(Unfit::Unsupported)?.content)?
            }
            // Windows adds attributes, which not every browser takes.
            _ => sequence(&[&0_u32.to_der()?, key.at(&[1])?.whole, key.at(&[2])?.whole])?,
        };
        let info = Node::read(&pkcs8)?;
        let kind = Kind::of(info.at(&[1])?, || Node::read(info.at(&[2])?.content)?.at(&[1]))?;
        self.keys.push(PrivateKey { kind, pkcs8 });
        Ok(())
    }
}
