//! Turns a private key in PKCS#8, PKCS#1 or SEC1 into plain PKCS#8, if it is fit to sign.

use const_oid::db::rfc5912;
use der::asn1::{AnyRef, OctetStringRef};
use der::{Decode, Encode, Tag};
use pkcs8::PrivateKeyInfoRef;
use rsa::pkcs1::RsaPrivateKeyRef;
use sec1::EcPrivateKey;
use spki::AlgorithmIdentifierRef;

use super::Error;
use crate::pki::encoded::Encoded;
use crate::pki::key::{Kind, Unfit};

/// A private key that is fit to sign.
pub struct PrivateKey {
    /// The kind of key.
    pub kind: Kind,
    /// The key as unencrypted PKCS#8 in DER.
    pub pkcs8: Vec<u8>,
}

impl PrivateKey {
    /// Reads an unencrypted key. The field after its version tells the three formats apart.
    pub(super) fn read(bytes: &[u8]) -> Result<Self, Error> {
        let der = Encoded::read(bytes)?.with_definite_lengths()?;
        let [_version, second] = Encoded::read(&der)?.first_fields()?;
        match second.tag() {
            Tag::Integer => {
                // A DSA key is a list of integers too.
                RsaPrivateKeyRef::from_der(&der).map_err(Unfit::from)?;
                let parameters = Some(AnyRef::NULL);
                Self::new(AlgorithmIdentifierRef { oid: rfc5912::RSA_ENCRYPTION, parameters }, &der)
            }
            Tag::OctetString => {
                let parameters = EcPrivateKey::from_der(&der).map_err(Unfit::from)?.parameters;
                let curve = parameters
                    .and_then(|parameters| parameters.named_curve())
                    .ok_or(Unfit::Unsupported)?;
                let parameters = Some(AnyRef::from(&curve));
                Self::new(
                    AlgorithmIdentifierRef { oid: rfc5912::ID_EC_PUBLIC_KEY, parameters },
                    &der,
                )
            }
            _ => {
                // The key is wrapped anew, since Windows adds attributes that some browsers refuse.
                let info = PrivateKeyInfoRef::from_der(&der)?;
                Self::new(info.algorithm, info.private_key.as_bytes())
            }
        }
    }

    /// Wraps a key that is encoded as its `algorithm` prescribes.
    fn new(algorithm: AlgorithmIdentifierRef<'_>, key: &[u8]) -> Result<Self, Error> {
        let kind = Kind::of(algorithm, || Ok(RsaPrivateKeyRef::from_der(key)?.modulus))?;
        let pkcs8 = PrivateKeyInfoRef::new(algorithm, OctetStringRef::new(key)?).to_der()?;
        Ok(Self { kind, pkcs8 })
    }
}
