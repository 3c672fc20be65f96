//! Private keys in WebCrypto. None is extractable: the page can sign with one, but never read it.

use js_sys::{Array, JSON, Object, Promise, Reflect, Uint8Array};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{Crypto, CryptoKey};

use super::Error;

const ECDSA: &str = r#"{"name": "ECDSA", "namedCurve": "P-256", "hash": "SHA-256"}"#;
const RSA: &str = r#"{"name": "RSASSA-PKCS1-v1_5", "hash": "SHA-256"}"#;

#[derive(Clone)]
pub(super) struct PrivateKey(pub CryptoKey);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Algorithm {
    Ecdsa,
    Rsa,
}

impl PrivateKey {
    /// A new P-256 key, and its public key as SubjectPublicKeyInfo.
    pub async fn generate() -> Result<(Self, Vec<u8>), Error> {
        let subtle = crypto()?.subtle();
        let pair = finish(subtle.generate_key_with_object(
            &Algorithm::Ecdsa.parameters()?,
            false,
            &for_signing(),
        ))
        .await?;
        let half = |name: &str| Reflect::get(&pair, &name.into())?.dyn_into::<CryptoKey>();
        let public_key = finish(subtle.export_key("spki", &half("publicKey")?)).await?;
        Ok((Self(half("privateKey")?), Uint8Array::new(&public_key).to_vec()))
    }

    pub async fn import(pkcs8: &[u8], algorithm: Algorithm) -> Result<Self, Error> {
        let (bytes, parameters) = (Uint8Array::from(pkcs8), algorithm.parameters()?);
        let imported = crypto()?.subtle().import_key_with_object(
            "pkcs8",
            &bytes,
            &parameters,
            false,
            &for_signing(),
        );
        Ok(Self(finish(imported).await?.dyn_into()?))
    }

    /// Signs with SHA-256, in the form that CMS and X.509 hold.
    pub async fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Error> {
        let is_ecdsa = Reflect::get(&self.0.algorithm()?.into(), &"name".into())? == "ECDSA";
        let algorithm = if is_ecdsa { Algorithm::Ecdsa } else { Algorithm::Rsa };
        let signed = crypto()?.subtle().sign_with_object_and_u8_array(
            &algorithm.parameters()?,
            &self.0,
            message,
        );
        let signature = Uint8Array::new(&finish(signed).await?).to_vec();
        if !is_ecdsa {
            return Ok(signature);
        }
        let pair = p256::ecdsa::Signature::from_slice(&signature)
            .map_err(|error| Error::Browser(error.to_string()))?;
        Ok(pair.to_der().as_bytes().to_vec())
    }
}

impl Algorithm {
    fn parameters(self) -> Result<Object, JsValue> {
        JSON::parse(if self == Self::Ecdsa { ECDSA } else { RSA })?.dyn_into()
    }
}

pub fn random<const N: usize>() -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    crypto()?.get_random_values_with_u8_array(&mut bytes)?;
    Ok(bytes)
}

fn crypto() -> Result<Crypto, Error> {
    let window = leptos::prelude::window();
    if window.is_secure_context() { Ok(window.crypto()?) } else { Err(Error::Insecure) }
}

fn for_signing() -> JsValue {
    Array::of1(&"sign".into()).into()
}

async fn finish(started: Result<Promise, JsValue>) -> Result<JsValue, JsValue> {
    JsFuture::from(started?).await
}

impl From<JsValue> for Error {
    fn from(thrown: JsValue) -> Self {
        Self::Browser(
            thrown.dyn_ref::<Object>().map(|error| error.to_string().into()).unwrap_or_default(),
        )
    }
}
