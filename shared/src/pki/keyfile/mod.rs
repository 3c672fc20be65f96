//! Reads private keys and their certificates from the files in which people keep them.
//!
//! It takes the files' bytes and a password, and tells each format by its content. Every key comes
//! out as unencrypted PKCS#8, which both aws-lc and WebCrypto import.

mod cipher;
mod pfx;
mod private_key;

use std::time::Duration;

use const_oid::db::rfc5911;
use der::Tag;

pub use pfx::write_p12;
pub use private_key::PrivateKey;

use super::certificate::Certificate;
use super::encoded::Encoded;
use super::key::Unfit;
use crate::encoding::{ascii, date, from_pem};

/// The size limit of one file, which is far more than a key with its chain takes.
pub const MAX_FILE_BYTES: usize = 1024 * 1024;
/// The most keys, and the most parts of a PKCS#12 file. Each can cost a derivation from the password.
const MAX_PARTS: usize = 64;

/// Why some files give no key to sign with. The messages are written for the files' owner.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The key is encrypted, and no password was given.
    #[error("The key is protected by a password. Enter it.")]
    NeedsPassword,
    /// The password does not decrypt the file.
    #[error("The password is wrong.")]
    WrongPassword,
    /// None of the files holds a private key.
    #[error(
        "No file holds a private key. Choose a .p12 or .pfx file, or a key and its certificate."
    )]
    NoKey,
    /// None of the files holds a certificate.
    #[error("No file holds a certificate. Choose the key and its certificate together.")]
    NoCertificate,
    /// None of the certificates is for the key.
    #[error("The certificate is for another key. Choose the one that was issued for this key.")]
    Mismatch,
    /// The certificate expired on this date.
    #[error("The certificate expired on {0}. Use one that is valid now.")]
    Expired(String),
    /// The certificate is valid only from this date.
    #[error(
        "The certificate is valid only from {0}. Check this device's clock, or wait until then."
    )]
    NotYetValid(String),
    /// The key is too weak, or of an unsupported kind.
    #[error("The file cannot be used: {0}.")]
    Unfit(#[from] Unfit),
    /// The encryption is unknown, or asks for too much work.
    #[error(
        "The file is encrypted in an unsupported way. Save it again with OpenSSL 3's defaults."
    )]
    Cipher,
    /// A file is too large, or holds too many parts.
    #[error("A file is too large to be a key or a certificate. Choose others.")]
    TooLarge,
    /// A file is malformed.
    #[error("The file is damaged. Use another copy.")]
    Damaged,
}

impl From<der::Error> for Error {
    fn from(_: der::Error) -> Self {
        Self::Damaged
    }
}

/// The keys and certificates that some files hold between them.
#[derive(Default)]
pub struct Contents {
    /// The private keys, in the order of the files.
    pub keys: Vec<PrivateKey>,
    /// The certificates, which may be the keys' own or their issuers'.
    pub certificates: Vec<Certificate>,
}

impl Contents {
    /// Reads PKCS#12, PKCS#8, PKCS#1, SEC1, certificates and PKCS#7 bundles, in PEM or DER.
    pub fn read(files: &[Vec<u8>], password: &str) -> Result<Self, Error> {
        let mut contents = Self::default();
        match files.iter().try_for_each(|file| contents.add_file(file, password)) {
            Err(Error::WrongPassword) if password.is_empty() => Err(Error::NeedsPassword),
            added => added.map(|()| contents),
        }
    }

    /// Chooses the certificate to sign under from a key's `own`, and fails if none is valid `now`.
    ///
    /// It prefers one that an authority issued, and then the one that lasts longest.
    pub fn choose(&self, own: Vec<Certificate>, now: Duration) -> Result<Certificate, Error> {
        let rank = |certificate: &Certificate| {
            let is_issued = certificate.issuer().is_some();
            (certificate.is_valid_at(now), is_issued, *certificate.validity().end())
        };
        let Some(best) = own.into_iter().max_by_key(rank) else {
            let has_none = self.certificates.is_empty();
            return Err(if has_none { Error::NoCertificate } else { Error::Mismatch });
        };
        match best.validity().into_inner() {
            (from, _) if now < from => Err(Error::NotYetValid(date(from))),
            (_, until) if now > until => Err(Error::Expired(date(until))),
            _ => Ok(best),
        }
    }

    fn add_file(&mut self, file: &[u8], password: &str) -> Result<(), Error> {
        if file.len() > MAX_FILE_BYTES {
            return Err(Error::TooLarge);
        }
        let text = ascii(file);
        if !text.contains("-----BEGIN") {
            return self.add_value(file, password);
        }
        let blocks = from_pem(&text);
        if blocks.len() < text.matches("-----BEGIN").count() {
            return Err(Error::Damaged);
        }
        for block in blocks {
            match block.cipher {
                Some(named) => {
                    self.add_key(&cipher::decrypt_pem(&named, &block.bytes, password)?)?
                }
                None => self.add_value(&block.bytes, password)?,
            }
        }
        Ok(())
    }

    /// Tells a value's format by its first two fields, since labels and file names often mislead.
    ///
    /// A value that is neither a key nor a certificate is passed over.
    fn add_value(&mut self, bytes: &[u8], password: &str) -> Result<(), Error> {
        let fields = match Encoded::read(bytes).and_then(Encoded::fields) {
            // This starts as a long sequence does, so it was cut short or altered.
            Err(_) if matches!(bytes, [0x30, 0x80..=0x84, ..]) => return Err(Error::Damaged),
            fields => fields.unwrap_or_default(),
        };
        let [first, second, ..] = fields.as_slice() else { return Ok(()) };
        let value = Encoded::read(bytes)?;
        match (first.tag(), second.tag()) {
            // PKCS#12 has version 3, and SEC1 version 1. A public RSA key is only two numbers.
            (Tag::Integer, _) if first.content == [3] => pfx::read(value, password, self)?,
            (Tag::Integer, _) if fields.len() > 2 || first.content == [1] => self.add_key(bytes)?,
            (Tag::Sequence, Tag::OctetString) => self.add_encrypted_key(value, password)?,
            (Tag::Sequence, _) => self.add_certificate(value.whole),
            _ if first.is(rfc5911::ID_SIGNED_DATA) => {
                let [_version, _hashes, _content, certificates] = second.inner()?.first_fields()?;
                for certificate in certificates.fields()? {
                    self.add_certificate(certificate.whole);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// A certificate request starts as a certificate does, so what cannot be read is passed over.
    fn add_certificate(&mut self, der: &[u8]) {
        self.certificates.extend(Certificate::from_der(der.to_vec()));
    }

    fn add_encrypted_key(&mut self, value: Encoded<'_>, password: &str) -> Result<(), Error> {
        let key: pkcs12::pbe_params::EncryptedPrivateKeyInfo = value.decode()?;
        let data = key.encrypted_data.as_bytes();
        self.add_key(&cipher::decrypt(&key.encryption_algorithm, data, password)?)
    }

    fn add_key(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if self.keys.len() >= MAX_PARTS {
            return Err(Error::TooLarge);
        }
        self.keys.push(PrivateKey::read(bytes)?);
        Ok(())
    }
}
