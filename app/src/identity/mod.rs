//! Creates, imports and stores identities, and signs with their keys.
//!
//! An [`Identity`] is a certificate with its issuers and its key, which may be locked. Unlocking it
//! gives a [`Signer`], which turns SQL into a signed [`Request`]. No key leaves the browser
//! unencrypted.
//!
//! - `keyring` holds the identities, the choice among them and the unlocked keys.
//! - `forms` creates and imports identities.
//! - `chooser` asks in a dialog who signs, and for the password.
//! - `card` draws the Identities tab.

mod card;
mod chooser;
mod forms;
mod keyring;

use js_sys::Array;
use secss_shared::encoding::to_pem;
use secss_shared::pki::certificate::{Certificate, Unsigned};
use secss_shared::pki::key::Unfit;
use secss_shared::pki::keyfile::{self, Contents};
use secss_shared::pki::signed_data::Draft;
use secss_shared::{Request, exchange};
use wasm_bindgen::JsCast;

pub use card::Identities;
pub use chooser::{Chooser, Unlocking};
pub use keyring::Keyring;

use crate::browser::now;
use crate::browser::store::{Record, from_js, to_js};
use crate::browser::webcrypto::{self, PrivateKey, random};
use crate::error::Result;

/// A certificate and its private key, as the browser stores them.
#[derive(Clone)]
pub struct Identity {
    /// The certificate, by whose hash registries know the signer.
    pub certificate: Certificate,
    /// The certificates of its issuers, which go into each signature.
    issuers: Vec<Certificate>,
    custody: Custody,
}

/// How a private key is kept.
#[derive(Clone)]
enum Custody {
    /// The browser holds the key, which signs without a password and cannot be exported.
    Device(PrivateKey),
    /// The key is in PKCS#8, encrypted under a password by [`webcrypto::seal`].
    Password(Record),
}

/// An identity whose key is unlocked and ready to sign.
#[derive(Clone)]
pub struct Signer {
    /// The identity that signs.
    pub identity: Identity,
    key: PrivateKey,
}

impl Signer {
    /// Generates a P-256 key and a self-signed certificate for `name`. Without a password, the key
    /// is bound to this browser.
    async fn create(name: &str, password: Option<&str>) -> Result<Self> {
        let generated = webcrypto::generate(password.is_some()).await?;
        let draft = Unsigned::certificate(name, &generated.public, random()?, now())?;
        let signature = generated.key.sign(draft.to_be_signed()).await?;
        let certificate = Certificate::from_der(draft.finish(&signature)?)?;
        let custody =
            Custody::of(&generated.key, &generated.secret.unwrap_or_default(), password).await?;
        Ok(Self {
            identity: Identity { certificate, issuers: Vec::new(), custody },
            key: generated.key,
        })
    }

    /// Reads key and certificate files, and returns the first key that has a valid certificate
    /// there.
    ///
    /// The password opens the files, and then protects the key in the browser. If it is empty, the
    /// key is bound to this browser.
    async fn import(files: &[Vec<u8>], password: &str) -> Result<Self> {
        let contents = match Contents::read(files, password) {
            // The files may have an empty password, and the typed one be meant only for the
            // browser.
            Err(wrong @ keyfile::Error::WrongPassword) => {
                Contents::read(files, "").map_err(|_| wrong)?
            }
            read => read?,
        };
        // Without this check, a page that lacks WebCrypto would report the key as unsupported.
        webcrypto::subtle()?;
        let mut last_error = keyfile::Error::NoKey;
        for secret in &contents.keys {
            let key = PrivateKey::import(&secret.pkcs8, secret.kind).await;
            let key = key.map_err(|_| keyfile::Error::Unfit(Unfit::Unsupported))?;
            match contents.choose(key.own_certificates(&contents.certificates).await?, now()) {
                Ok(certificate) => {
                    let password = Some(password).filter(|password| !password.is_empty());
                    let custody = Custody::of(&key, &secret.pkcs8, password).await?;
                    let issuers = certificate.issuers_among(&contents.certificates);
                    return Ok(Self { identity: Identity { certificate, issuers, custody }, key });
                }
                Err(error) => last_error = error,
            }
        }
        Err(last_error.into())
    }

    /// Returns a signer with the same key, under the certificate for that key in `files`.
    async fn certified(self, files: &[Vec<u8>]) -> Result<Self> {
        let contents = Contents::read(files, "")?;
        if contents.certificates.is_empty() {
            return Err("No file holds a certificate. Choose the authority's answer.".into());
        }
        let certificate =
            contents.choose(self.key.own_certificates(&contents.certificates).await?, now())?;
        let issuers = certificate.issuers_among(&contents.certificates);
        Ok(Self { identity: Identity { certificate, issuers, ..self.identity }, ..self })
    }

    /// Returns a PKCS#10 request in PEM, with which an authority can certify this key.
    async fn certificate_request(&self) -> Result<String> {
        let draft = Unsigned::request(&self.identity.certificate)?;
        let signature = self.key.sign(draft.to_be_signed()).await?;
        Ok(to_pem("CERTIFICATE REQUEST", &draft.finish(&signature)?))
    }

    /// Signs exactly the text `sql`, and returns it as a request. The caller must have the
    /// visitor's consent.
    pub async fn sign(&self, sql: String) -> Result<Request> {
        let draft = Draft::new(sql.as_bytes(), &self.identity.certificate, now())?;
        let signature = self.key.sign(&draft.to_be_signed()?).await?;
        let signed_data = draft.finish(&signature, &self.identity.issuers)?;
        Ok(exchange::request(sql, Some(&signed_data)))
    }
}

impl Custody {
    /// Encrypts `pkcs8` under the password. Without a password, it keeps only the handle `key`.
    async fn of(key: &PrivateKey, pkcs8: &[u8], password: Option<&str>) -> Result<Self> {
        Ok(match password {
            Some(password) => Self::Password(webcrypto::seal(pkcs8, password).await?),
            None => Self::Device(key.clone()),
        })
    }
}

impl Identity {
    /// Returns the identity as registries know it: the Base64 of the certificate's SHA-256.
    pub fn id(&self) -> String {
        self.certificate.identity()
    }

    /// Returns the name of the certificate's holder.
    pub fn name(&self) -> String {
        self.certificate.holder()
    }

    fn has_password(&self) -> bool {
        matches!(self.custody, Custody::Password(_))
    }

    /// Returns a signer for the identity. A key that is bound to this browser ignores `password`.
    async fn unlock(self, password: &str) -> Result<Signer> {
        let key = match &self.custody {
            Custody::Device(key) => key.clone(),
            Custody::Password(_) => {
                let kind = self.certificate.public_key().map_err(keyfile::Error::from)?.kind;
                PrivateKey::import(&self.secret(password).await?, kind).await?
            }
        };
        Ok(Signer { identity: self, key })
    }

    /// Decrypts the private key to PKCS#8. Fails if the password is missing or wrong, or if the key
    /// is bound to this browser.
    async fn secret(&self, password: &str) -> Result<Vec<u8>> {
        match &self.custody {
            Custody::Password(_) if password.is_empty() => {
                Err(keyfile::Error::NeedsPassword.into())
            }
            Custody::Password(sealed) => webcrypto::unseal(sealed, password).await,
            Custody::Device(_) => Err("This key is bound to this device.".into()),
        }
    }

    /// Returns the key and its certificates as a `.p12` file, under the key's own password.
    async fn backup(&self, password: &str) -> Result<Vec<u8>> {
        let chain = [std::slice::from_ref(&self.certificate), &self.issuers].concat();
        let secret = self.secret(password).await?;
        Ok(keyfile::write_p12(&secret, &chain, password, [random()?, random()?, random()?])?)
    }

    /// Returns the record that IndexedDB stores for the identity.
    fn record(&self) -> Record {
        let issuers: Array = self.issuers.iter().map(|issuer| to_js(issuer.der())).collect();
        let key = match &self.custody {
            Custody::Device(key) => ("key", key.handle.clone().into()),
            Custody::Password(sealed) => ("sealed", sealed.0.clone().into()),
        };
        Record::of(&[
            ("certificate", to_js(self.certificate.der())),
            ("issuers", issuers.into()),
            key,
        ])
    }

    /// Parses a stored record, or returns `None` if its certificate cannot be used.
    fn read(record: &Record) -> Option<Self> {
        let read = |bytes| Certificate::from_der(from_js(&bytes)).ok();
        let certificate = read(record.get("certificate"))?;
        let issuers = record.get("issuers").dyn_into::<Array>().unwrap_or_default();
        let custody = match record.get("sealed").dyn_into() {
            Ok(sealed) => Custody::Password(Record(sealed)),
            Err(_) => Custody::Device(PrivateKey {
                handle: record.get("key").into(),
                kind: certificate.public_key().ok()?.kind,
            }),
        };
        Some(Self { certificate, issuers: issuers.iter().filter_map(read).collect(), custody })
    }
}
