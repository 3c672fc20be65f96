//! Imports a PKCS#8 key, RSA or P-256, with its certificate.

use der::{Decode, Encode};
use pkcs8::{DecodePrivateKey, DecodePublicKey, PrivateKeyInfoRef};
use rsa::pkcs1::RsaPrivateKeyRef;
use secss_shared::certificate::Certificate;
use secss_shared::encoding::pem_or_der;

use super::webcrypto::{Algorithm, PrivateKey};
use super::{Error, Identity, now};

const NO_KEY: &str = "No file holds an unencrypted PKCS#8 key. Make one with: openssl pkcs8 -topk8 -nocrypt -in YOUR-KEY";
const OTHER_KIND: &str = "The key is neither RSA nor P-256. Use one of those.";
const WEAK: &str =
    "The RSA key has fewer than 2048 bits, and registries refuse it. Use a longer one.";
const NO_CERTIFICATE: &str =
    "No file holds a certificate. Choose the key and its certificate together.";
const MISMATCH: &str =
    "The certificate is for another key. Choose the one that was issued for this key.";
const EXPIRED: &str =
    "The certificate has expired, or is not valid yet. Use one that is valid now.";

/// The key and the certificate may be in one file or in two, in PEM or in DER.
pub(super) async fn import(files: &[Vec<u8>]) -> Result<Identity, Error> {
    let mut candidates = files.iter().flat_map(|file| pem_or_der(file, &["PRIVATE KEY"]));
    let pkcs8 = candidates
        .find(|der| PrivateKeyInfoRef::from_der(der).is_ok())
        .ok_or(Error::File(NO_KEY))?;
    let key = PublicHalf::of(&pkcs8)?;

    let certificates: Vec<Certificate> =
        files.iter().filter_map(|file| Certificate::all_in(file).ok()).flatten().collect();
    let missing = if certificates.is_empty() { NO_CERTIFICATE } else { MISMATCH };
    let own: Vec<Certificate> = certificates.into_iter().filter(|each| key.is_in(each)).collect();
    let missing = if own.is_empty() { missing } else { EXPIRED };
    let certificate =
        own.into_iter().find(|each| each.is_valid_at(now())).ok_or(Error::File(missing))?;

    let algorithm =
        if matches!(key, PublicHalf::Rsa(_)) { Algorithm::Rsa } else { Algorithm::Ecdsa };
    Ok(Identity { certificate, key: PrivateKey::import(&pkcs8, algorithm).await? })
}

enum PublicHalf {
    /// In PKCS#1's DER, as a certificate holds it.
    Rsa(Vec<u8>),
    P256(p256::PublicKey),
}

impl PublicHalf {
    fn of(pkcs8: &[u8]) -> Result<Self, Error> {
        let info = PrivateKeyInfoRef::from_der(pkcs8)?;
        if info.algorithm.oid != rsa::pkcs1::ALGORITHM_OID {
            let secret =
                p256::SecretKey::from_pkcs8_der(pkcs8).map_err(|_| Error::File(OTHER_KIND))?;
            return Ok(Self::P256(secret.public_key()));
        }
        let key = RsaPrivateKeyRef::from_der(info.private_key.as_bytes())?;
        if key.modulus.as_bytes().len() < 2048 / 8 {
            return Err(Error::File(WEAK));
        }
        Ok(Self::Rsa(key.public_key().to_der()?))
    }

    fn is_in(&self, certificate: &Certificate) -> bool {
        let certified = certificate.content().subject_public_key_info();
        match self {
            Self::Rsa(key) => certified.subject_public_key.raw_bytes() == key,
            Self::P256(key) => certified
                .to_der()
                .is_ok_and(|der| p256::PublicKey::from_public_key_der(&der).as_ref() == Ok(key)),
        }
    }
}
