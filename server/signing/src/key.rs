//! Creates, reads and saves private keys, and signs with them.
//!
//! A [`SigningKey`] is generated, or read from the bytes of key files. It takes any content, and
//! returns a detached CMS signature that carries its certificates.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::{self, SystemRandom};
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_ASN1_SIGNING, ECDSA_P384_SHA384_ASN1_SIGNING, EcdsaKeyPair, KeyPair,
    RSA_PKCS1_SHA256, RsaKeyPair,
};
use jiff::Timestamp;
use secss_shared::encoding::to_pem;
use secss_shared::pki::certificate::{Certificate, Subject, Unsigned};
use secss_shared::pki::key::{Kind, PublicKey};
use secss_shared::pki::keyfile::{self, Contents, PrivateKey};
use secss_shared::pki::signed_data::Draft;

use crate::clock::since_1970;

/// Why a key could not be made, could not sign, or could not be saved.
#[derive(Debug, thiserror::Error)]
pub enum SignError {
    /// The cryptographic library failed, and gives no reason.
    #[error("the cryptographic library has failed")]
    Library,
    /// A certificate or a signature could not be encoded, for example because the clock is far off.
    #[error("cannot encode what is to be signed: {0}")]
    Encoding(#[from] der::Error),
    /// The key could not be written as a `.p12` file.
    #[error(transparent)]
    KeyFile(#[from] keyfile::Error),
}

impl From<aws_lc_rs::error::Unspecified> for SignError {
    fn from(_: aws_lc_rs::error::Unspecified) -> Self {
        Self::Library
    }
}

/// A private key, with its certificate and the certificates of that certificate's issuers.
pub struct SigningKey {
    pair: Pair,
    /// The private key as unencrypted PKCS#8, from which it is saved.
    pkcs8: Vec<u8>,
    certificate: Certificate,
    issuers: Vec<Certificate>,
}

/// A key pair as the cryptographic library holds it.
enum Pair {
    Elliptic(EcdsaKeyPair),
    Rsa(RsaKeyPair),
}

impl SigningKey {
    /// Generates a P-256 key with a self-signed certificate that names `holder`.
    pub fn create(holder: &str) -> Result<Self, SignError> {
        Self::issue(&Subject { name: holder, ..Subject::default() }, None)
    }

    /// Generates a P-256 key with a certificate for `subject`, which `issuer` signs.
    ///
    /// The issuer's key must be P-256 too. Without an issuer, the certificate is self-signed. The
    /// new key's signatures do not carry the issuer's certificate.
    pub fn issue(subject: &Subject<'_>, issuer: Option<&Self>) -> Result<Self, SignError> {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING)?;
        let public = pair.public_key().as_der()?;
        let now = since_1970(Timestamp::now());
        let draft = Unsigned::issued(
            subject,
            issuer.map(Self::certificate),
            public.as_ref(),
            random()?,
            now,
        )?;
        let pkcs8 = pair.to_pkcs8v1()?.as_ref().to_vec();
        let pair = Pair::Elliptic(pair);
        let signature = issuer.map_or(&pair, |issuer| &issuer.pair).sign(draft.to_be_signed())?;
        let certificate = Certificate::from_der(draft.finish(&signature)?)?;
        Ok(Self { pair, pkcs8, certificate, issuers: Vec::new() })
    }

    /// Reads a key and its certificates from the contents of PEM, DER or PKCS#12 files.
    ///
    /// `password` opens whatever is encrypted. The first key that has a certificate which is valid
    /// now is chosen. Fails if a file cannot be read, or if there is no such key.
    pub fn read(files: &[Vec<u8>], password: &str) -> Result<Self, keyfile::Error> {
        let contents = Contents::read(files, password)?;
        let mut fault = keyfile::Error::NoKey;
        for secret in &contents.keys {
            let pair = Pair::of(secret).ok_or(keyfile::Error::Damaged)?;
            let public = PublicKey { kind: secret.kind, bytes: pair.public() }.canonical();
            let is_own = |certificate: &&Certificate| {
                certificate.public_key().is_ok_and(|key| key.canonical() == public)
            };
            let own = contents.certificates.iter().filter(is_own).cloned().collect();
            match contents.choose(own, since_1970(Timestamp::now())) {
                Ok(certificate) => {
                    let issuers = certificate.issuers_among(&contents.certificates);
                    return Ok(Self { pair, pkcs8: secret.pkcs8.clone(), certificate, issuers });
                }
                Err(other) => fault = other,
            }
        }
        Err(fault)
    }

    /// Returns the private key and its certificates in PEM. The key is not encrypted.
    pub fn pem(&self) -> String {
        self.chain()
            .iter()
            .fold(to_pem("PRIVATE KEY", &self.pkcs8), |pem, certificate| pem + &certificate.pem())
    }

    /// Returns the private key and its certificates as a PKCS#12 file, protected by `password`.
    pub fn p12(&self, password: &str) -> Result<Vec<u8>, SignError> {
        Ok(keyfile::write_p12(
            &self.pkcs8,
            &self.chain(),
            password,
            [random()?, random()?, random()?],
        )?)
    }

    /// Returns the key's own certificate.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// Returns a detached CMS signature over `content`, in DER.
    ///
    /// The signature states the present time, and carries the key's certificate and its issuers.
    pub fn sign(&self, content: &[u8]) -> Result<Vec<u8>, SignError> {
        let draft = Draft::new(content, &self.certificate, since_1970(Timestamp::now()))?;
        let signature = self.pair.sign(&draft.to_be_signed()?)?;
        Ok(draft.finish(&signature, &self.issuers)?)
    }

    /// Returns the key's certificate, followed by those of its issuers.
    fn chain(&self) -> Vec<Certificate> {
        [std::slice::from_ref(&self.certificate), &self.issuers].concat()
    }
}

impl Pair {
    /// Loads a private key, or returns `None` if the cryptographic library rejects it.
    fn of(PrivateKey { kind, pkcs8 }: &PrivateKey) -> Option<Self> {
        let algorithm = match kind {
            Kind::Rsa => return RsaKeyPair::from_pkcs8(pkcs8).ok().map(Self::Rsa),
            Kind::P256 => &ECDSA_P256_SHA256_ASN1_SIGNING,
            Kind::P384 => &ECDSA_P384_SHA384_ASN1_SIGNING,
        };
        EcdsaKeyPair::from_pkcs8(algorithm, pkcs8).ok().map(Self::Elliptic)
    }

    /// Returns the bytes of the public key.
    fn public(&self) -> &[u8] {
        match self {
            Self::Elliptic(pair) => pair.public_key().as_ref(),
            Self::Rsa(pair) => pair.public_key().as_ref(),
        }
    }

    /// Returns the bare signature over `message`, with SHA-384 for a P-384 key and otherwise
    /// SHA-256.
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, SignError> {
        match self {
            Self::Elliptic(pair) => Ok(pair.sign(&SystemRandom::new(), message)?.as_ref().to_vec()),
            Self::Rsa(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature)?;
                Ok(signature)
            }
        }
    }
}

/// Returns `N` bytes from a cryptographically secure random generator.
pub fn random<const N: usize>() -> Result<[u8; N], SignError> {
    let mut bytes = [0; N];
    rand::fill(&mut bytes)?;
    Ok(bytes)
}
