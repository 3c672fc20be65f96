//! Generates keys, signs, verifies, and encrypts keys under a password, all through WebCrypto.
//!
//! Every [`PrivateKey`] is non-extractable, so no script can read the key back from its handle.
//! Signatures go in and come out in the form that CMS and X.509 use.

use js_sys::{Array, Object};
use secss_shared::pki::certificate::Certificate;
use secss_shared::pki::key::{Hash, Kind, Scheme, ecdsa_from_der, ecdsa_to_der};
use secss_shared::pki::keyfile;
use secss_shared::pki::signed_data::CmsSignature;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{CryptoKey, SubtleCrypto};

use super::await_promise;
use super::store::{Record, from_js, to_js};
use crate::error::Result;

const INSECURE: &str = "This page came over plain HTTP, where browsers withhold WebCrypto. It can \
    neither sign nor check the registry's replies. Open the registry by HTTPS, or as localhost.";
/// The rounds of PBKDF2 with SHA-256 that derive a key from a password, as OWASP advises.
const PBKDF2_ROUNDS: u32 = 600_000;

/// A key that the page can sign with, but never read.
#[derive(Clone)]
pub struct PrivateKey {
    /// The browser's handle to the key, which IndexedDB can store as it is.
    pub handle: CryptoKey,
    /// Whether the key is RSA or on an elliptic curve, and on which.
    pub kind: Kind,
}

/// A newly generated P-256 key pair.
pub struct Generated {
    /// The private key, ready to sign.
    pub key: PrivateKey,
    /// The public key, as a `SubjectPublicKeyInfo` in DER.
    pub public: Vec<u8>,
    /// The private key in PKCS#8, if the caller asked for it.
    pub secret: Option<Vec<u8>>,
}

/// Returns the browser's WebCrypto interface. Fails unless the page is on HTTPS or `localhost`.
pub fn subtle() -> Result<SubtleCrypto> {
    let window = leptos::prelude::window();
    if window.is_secure_context() { Ok(window.crypto()?.subtle()) } else { Err(INSECURE.into()) }
}

/// Returns `N` cryptographically random bytes. This works over plain HTTP too.
pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    leptos::prelude::window().crypto()?.get_random_values_with_u8_array(&mut bytes)?;
    Ok(bytes)
}

/// Generates a P-256 key pair.
///
/// With `with_secret`, the private key's bytes are returned too, so that the caller can encrypt
/// them under a password. Without it, they never leave the browser's key store.
pub async fn generate(with_secret: bool) -> Result<Generated> {
    let subtle = subtle()?;
    let kind = Kind::P256;
    let generating = subtle.generate_key_with_object(
        &parameters(kind, kind.algorithm()),
        with_secret,
        &key_usages("sign"),
    );
    let pair = Record(await_promise(generating).await?.unchecked_into());
    let handle = pair.get("privateKey").into();
    let public = pair.get("publicKey").into();
    let public = from_js(&await_promise(subtle.export_key("spki", &public)).await?);
    if !with_secret {
        return Ok(Generated { key: PrivateKey { handle, kind }, public, secret: None });
    }
    let pkcs8 = from_js(&await_promise(subtle.export_key("pkcs8", &handle)).await?);
    // The generated handle is extractable, so the key is imported again as one that is not.
    Ok(Generated { key: PrivateKey::import(&pkcs8, kind).await?, public, secret: Some(pkcs8) })
}

impl PrivateKey {
    /// Imports an unencrypted PKCS#8 key as a non-extractable key that can only sign.
    pub async fn import(pkcs8: &[u8], kind: Kind) -> Result<Self> {
        Ok(Self {
            handle: import("pkcs8", pkcs8, &parameters(kind, kind.algorithm()), "sign").await?,
            kind,
        })
    }

    /// Signs `message`, and returns the signature in the form that CMS and X.509 hold.
    pub async fn sign(&self, message: &[u8]) -> Result<Vec<u8>> {
        let scheme = parameters(self.kind, self.kind.algorithm());
        let signed = subtle()?.sign_with_object_and_u8_array(&scheme, &self.handle, message);
        let signature = from_js(&await_promise(signed).await?);
        // WebCrypto gives an ECDSA signature as `r` and `s` side by side, and CMS wants them in
        // DER.
        let (r, s) = signature.split_at(signature.len() / 2);
        Ok(if self.kind == Kind::Rsa { signature } else { ecdsa_to_der(r, s)? })
    }

    /// Returns the certificates, among those given, that are for this key.
    ///
    /// The key cannot be read, so it signs a test message, which each certificate's key then tries
    /// to verify.
    pub async fn own_certificates(&self, certificates: &[Certificate]) -> Result<Vec<Certificate>> {
        const TEST_MESSAGE: &[u8] = b"Is this certificate for this key?";
        let signature = self.sign(TEST_MESSAGE).await?;
        let mut matching = Vec::new();
        for certificate in certificates {
            if verify(certificate, self.kind.algorithm(), &signature, TEST_MESSAGE).await
                == Ok(true)
            {
                matching.push(certificate.clone());
            }
        }
        Ok(matching)
    }
}

/// Returns whether the key of the enclosed certificate signed the signed attributes of `cms`.
///
/// An algorithm that is not supported gives `false`.
pub async fn verify_cms(cms: &CmsSignature) -> Result<bool> {
    let CmsSignature { certificate, signature, signed_attributes, .. } = cms;
    let Some(algorithm) = cms.algorithm else { return Ok(false) };
    verify(certificate, algorithm, signature, signed_attributes).await
}

/// Returns whether the key of `certificate` made `signature` over `message`.
async fn verify(
    certificate: &Certificate,
    algorithm: (Scheme, Hash),
    signature: &[u8],
    message: &[u8],
) -> Result<bool> {
    let kind = certificate.public_key().map_err(keyfile::Error::from)?.kind;
    let scheme = parameters(kind, algorithm);
    let key = import("spki", certificate.key_info(), &scheme, "verify").await?;
    let signature = match kind {
        Kind::Rsa => signature.to_vec(),
        // A malformed signature becomes an empty one, which fails to verify.
        _ => ecdsa_from_der(signature, kind).unwrap_or_default(),
    };
    let verdict =
        subtle()?.verify_with_object_and_u8_array_and_u8_array(&scheme, &key, &signature, message);
    Ok(await_promise(verdict).await?.is_truthy())
}

/// Encrypts `secret` under a password with AES-256-GCM, and returns `{salt, rounds, iv, data}`.
pub async fn seal(secret: &[u8], password: &str) -> Result<Record> {
    let salt = to_js(&random::<16>()?);
    let iv = to_js(&random::<12>()?);
    let sealed = Record::of(&[("salt", salt), ("rounds", PBKDF2_ROUNDS.into()), ("iv", iv)]);
    let (cipher, key) = cipher(&sealed, password, "encrypt").await?;
    let data =
        await_promise(subtle()?.encrypt_with_object_and_u8_array(&cipher, &key, secret)).await?;
    sealed.set("data", &data);
    Ok(sealed)
}

/// Decrypts what [`seal`] returned. Any failure to decrypt is reported as a wrong password.
pub async fn unseal(sealed: &Record, password: &str) -> Result<Vec<u8>> {
    let (cipher, key) = cipher(sealed, password, "decrypt").await?;
    let data = from_js(&sealed.get("data"));
    let secret =
        await_promise(subtle()?.decrypt_with_object_and_u8_array(&cipher, &key, &data)).await;
    Ok(from_js(&secret.map_err(|_| keyfile::Error::WrongPassword)?))
}

/// Derives the AES key of a sealed record from the password, and returns the cipher's parameters
/// with that key. `usage` is `encrypt` or `decrypt`.
async fn cipher(sealed: &Record, password: &str, usage: &str) -> Result<(Object, CryptoKey)> {
    let derivation = Record::of(&[
        ("name", "PBKDF2".into()),
        ("hash", "SHA-256".into()),
        ("salt", sealed.get("salt")),
        ("iterations", sealed.get("rounds")),
    ]);
    let cipher =
        Record::of(&[("name", "AES-GCM".into()), ("length", 256.into()), ("iv", sealed.get("iv"))]);
    let password_key = import("raw", password.as_bytes(), &derivation.0, "deriveKey").await?;
    let key = subtle()?.derive_key_with_object_and_object(
        &derivation.0,
        &password_key,
        &cipher.0,
        false,
        &key_usages(usage),
    );
    Ok((cipher.0, await_promise(key).await?.into()))
}

/// Imports a key in `format` as a non-extractable key with one `usage`.
async fn import(format: &str, bytes: &[u8], scheme: &Object, usage: &str) -> Result<CryptoKey> {
    let bytes = to_js(bytes).unchecked_into();
    let key = subtle()?.import_key_with_object(format, &bytes, scheme, false, &key_usages(usage));
    Ok(await_promise(key).await?.into())
}

/// Returns one object of parameters that serves for generating, importing, signing and verifying.
/// Each WebCrypto operation ignores the members that it does not know.
fn parameters(kind: Kind, (scheme, hash): (Scheme, Hash)) -> Object {
    let (name, salt) = match scheme {
        Scheme::Pss { salt } => ("RSA-PSS", salt),
        Scheme::Pkcs1 => ("RSASSA-PKCS1-v1_5", 0),
        Scheme::Ecdsa => ("ECDSA", 0),
    };
    let members = [
        ("name", name.into()),
        ("namedCurve", kind.name().into()),
        ("hash", format!("SHA-{}", hash as u32).into()),
        ("saltLength", salt.into()),
    ];
    Record::of(&members).0
}

/// Returns the list of key usages that allows only `usage`.
fn key_usages(usage: &str) -> JsValue {
    Array::of1(&usage.into()).into()
}
