//! Keeps identities in IndexedDB, which can store a key without the page seeing it.
//!
//! Database `secss`, version 1: the store `identities` maps an identity to
//! `{certificate: Uint8Array, key: CryptoKey}`.

use js_sys::{Object, Reflect, Uint8Array};
use rexie::{ObjectStore, Rexie, TransactionMode};
use secss_shared::certificate::Certificate;
use wasm_bindgen::{JsCast, JsValue};

use super::webcrypto::PrivateKey;
use super::{Error, Identity};

const STORE: &str = "identities";

async fn open() -> rexie::Result<Rexie> {
    Rexie::builder("secss").version(1).add_object_store(ObjectStore::new(STORE)).build().await
}

pub(super) async fn all() -> Result<Vec<Identity>, Error> {
    let transaction = open().await?.transaction(&[STORE], TransactionMode::ReadOnly)?;
    let records = transaction.store(STORE)?.get_all(None, None).await?;
    Ok(records.iter().filter_map(read).collect())
}

pub(super) async fn put(identity: &Identity) -> Result<(), Error> {
    let record = Object::new();
    Reflect::set(&record, &"certificate".into(), &Uint8Array::from(identity.certificate.der()))?;
    Reflect::set(&record, &"key".into(), &identity.key.0)?;
    let transaction = open().await?.transaction(&[STORE], TransactionMode::ReadWrite)?;
    transaction.store(STORE)?.put(&record, Some(&identity.certificate.identity().into())).await?;
    transaction.done().await?.is_committed().then_some(()).ok_or(Error::Store)
}

fn read(record: &JsValue) -> Option<Identity> {
    let field = |name: &str| Reflect::get(record, &name.into()).ok();
    let certificate =
        Certificate::from_der(field("certificate")?.dyn_into::<Uint8Array>().ok()?.to_vec())
            .ok()?;
    Some(Identity { certificate, key: PrivateKey(field("key")?.dyn_into().ok()?) })
}

impl From<rexie::Error> for Error {
    fn from(_: rexie::Error) -> Self {
        Self::Store
    }
}
