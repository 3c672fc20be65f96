//! A private key with its certificate and that one's issuers.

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
    /// A certificate or a signature could not be encoded, as under a clock that is far off.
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

pub struct SigningKey {
    pair: Pair,
    pkcs8: Vec<u8>,
    certificate: Certificate,
    issuers: Vec<Certificate>,
}

enum Pair {
    Elliptic(EcdsaKeyPair),
    Rsa(RsaKeyPair),
}

impl SigningKey {
    /// A new P-256 key, whose self-signed certificate names `holder`.
    pub fn create(holder: &str) -> Result<Self, SignError> {
        Self::issue(&Subject { name: holder, ..Subject::default() }, None)
    }

    /// A new P-256 key, with a certificate from `issuer`, whose key is P-256 too, or else from itself.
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

    /// Reads a key and its certificates from files in any of the usual forms.
    pub fn read(files: &[Vec<u8>], password: &str) -> Result<Self, keyfile::Error> {
        let contents = Contents::read(files, password)?;
        let mut fault = keyfile::Error::NoKey;
        for secret in &contents.keys {
            let pair = Pair::of(secret).ok_or(keyfile::Error::Damaged)?;
            let public = PublicKey { kind: secret.kind, bytes: pair.public() }.canonical();
            let is_own =
                |each: &&Certificate| each.public_key().is_ok_and(|it| it.canonical() == public);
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

    /// The key, unencrypted, and its certificates.
    pub fn pem(&self) -> String {
        self.chain().iter().fold(to_pem("PRIVATE KEY", &self.pkcs8), |all, each| all + &each.pem())
    }

    pub fn p12(&self, password: &str) -> Result<Vec<u8>, SignError> {
        Ok(keyfile::write_p12(
            &self.pkcs8,
            &self.chain(),
            password,
            [random()?, random()?, random()?],
        )?)
    }

    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// A detached CMS signature over `content`, in DER.
    pub fn sign(&self, content: &[u8]) -> Result<Vec<u8>, SignError> {
        let draft = Draft::new(content, &self.certificate, since_1970(Timestamp::now()))?;
        let signature = self.pair.sign(&draft.to_be_signed()?)?;
        Ok(draft.finish(&signature, &self.issuers)?)
    }

    fn chain(&self) -> Vec<Certificate> {
        [std::slice::from_ref(&self.certificate), &self.issuers].concat()
    }
}

impl Pair {
    fn of(PrivateKey { kind, pkcs8 }: &PrivateKey) -> Option<Self> {
        let algorithm = match kind {
            Kind::Rsa => return RsaKeyPair::from_pkcs8(pkcs8).ok().map(Self::Rsa),
            Kind::P256 => &ECDSA_P256_SHA256_ASN1_SIGNING,
            Kind::P384 => &ECDSA_P384_SHA384_ASN1_SIGNING,
        };
        EcdsaKeyPair::from_pkcs8(algorithm, pkcs8).ok().map(Self::Elliptic)
    }

    fn public(&self) -> &[u8] {
        match self {
            Self::Elliptic(pair) => pair.public_key().as_ref(),
            Self::Rsa(pair) => pair.public_key().as_ref(),
        }
    }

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

pub fn random<const N: usize>() -> Result<[u8; N], SignError> {
    let mut bytes = [0; N];
    rand::fill(&mut bytes)?;
    Ok(bytes)
}
