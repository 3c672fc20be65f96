//! Reads and writes records in the browser's IndexedDB.
//!
//! Unlike `localStorage`, IndexedDB can hold a key whose bytes the page cannot read. Each operation
//! is a transaction of its own. `docs/client.md` describes the records.

use js_sys::{Array, Object, Promise, Reflect, Uint8Array};
use leptos::prelude::window;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{IdbDatabase, IdbObjectStore, IdbRequest, IdbTransactionMode};

use crate::error::Result;

/// The version of the database's layout. Raising it makes the browser create any missing stores.
const VERSION: u32 = 2;
const REFUSED: &str =
    "The browser would not keep this. Allow this site to store data, or make room.";

/// One of the database's object stores, known by its name.
#[derive(Clone, Copy)]
pub struct Store(&'static str);

/// The store of certificates and their keys, keyed by identity.
pub const IDENTITIES: Store = Store("identities");
/// The store of signed requests, keyed by their time and the hash of their signature.
pub const REQUESTS: Store = Store("requests");
/// The store of replies and proofs, each under the key of its request.
pub const REPLIES: Store = Store("replies");

/// A plain JavaScript object, used for stored records and for the options of browser calls.
#[derive(Clone, Default)]
pub struct Record(pub Object);

impl Store {
    /// Returns every record, in the order of their keys.
    pub async fn all(self) -> Result<Vec<Record>> {
        let records = self.transact(IdbTransactionMode::Readonly, &IdbObjectStore::get_all).await?;
        Ok(Array::from(&records).iter().map(|value| Record(value.unchecked_into())).collect())
    }

    /// Returns the record under `key`, or an empty record if there is none.
    pub async fn get(self, key: &str) -> Result<Record> {
        let found =
            self.transact(IdbTransactionMode::Readonly, &|store| store.get(&key.into())).await?;
        Ok(Record(found.dyn_into().unwrap_or_default()))
    }

    /// Stores `record` under `key`, in place of any record that is there.
    pub async fn put(self, key: &str, record: &Record) -> Result<()> {
        let put = |store: &IdbObjectStore| store.put_with_key(&record.0, &key.into());
        self.transact(IdbTransactionMode::Readwrite, &put).await.map(drop)
    }

    /// Deletes the record under `key`, if there is one.
    pub async fn delete(self, key: &str) -> Result<()> {
        self.transact(IdbTransactionMode::Readwrite, &|store| store.delete(&key.into()))
            .await
            .map(drop)
    }

    /// Runs one request in a transaction, and returns its result once the transaction has
    /// committed.
    async fn transact(self, mode: IdbTransactionMode, start: StartRequest<'_>) -> Result<JsValue> {
        let committed = async {
            let database = open().await?;
            let transaction = database.transaction_with_str_and_mode(self.0, mode)?;
            // The connection closes once the transaction ends, and so never blocks the upgrade to a
            // later version.
            database.close();
            let request = start(&transaction.object_store(self.0)?)?;
            JsFuture::from(Promise::new(&mut |done, failed| {
                transaction.set_oncomplete(Some(&done));
                transaction.set_onabort(Some(&failed));
            }))
            .await?;
            request.result()
        };
        committed.await.map_err(|_| REFUSED.into())
    }
}

/// Starts a request on an object store.
type StartRequest<'a> = &'a dyn Fn(&IdbObjectStore) -> std::result::Result<IdbRequest, JsValue>;

/// Opens the database, and creates its stores if it is new or of an earlier version.
async fn open() -> std::result::Result<IdbDatabase, JsValue> {
    let request = window().indexed_db()?.ok_or(JsValue::NULL)?.open_with_u32("secss", VERSION)?;
    let upgrade_request = request.clone();
    let upgrade = wasm_bindgen::closure::Closure::<dyn Fn()>::new(move || {
        for store in [IDENTITIES, REQUESTS, REPLIES] {
            // This fails, harmlessly, for a store that an earlier version made.
            let _ = upgrade_request
                .result()
                .map(|database| IdbDatabase::from(database).create_object_store(store.0));
        }
    });
    request.set_onupgradeneeded(Some(upgrade.as_ref().unchecked_ref()));
    JsFuture::from(Promise::new(&mut |done, failed| {
        request.set_onsuccess(Some(&done));
        request.set_onerror(Some(&failed));
    }))
    .await?;
    request.result().map(IdbDatabase::from)
}

impl Record {
    /// Builds an object from the names and values of its properties.
    pub fn of(fields: &[(&str, JsValue)]) -> Self {
        let record = Self::default();
        fields.iter().for_each(|(name, value)| record.set(name, value));
        record
    }

    /// Sets a property. Clones of a record are the same object, so they all see the change.
    pub fn set(&self, name: &str, value: &JsValue) {
        let _ = Reflect::set(&self.0, &name.into(), value);
    }

    /// Returns a property, or `undefined` if it is missing.
    pub fn get(&self, name: &str) -> JsValue {
        Reflect::get(&self.0, &name.into()).unwrap_or_default()
    }

    /// Returns a property as a string, or an empty string if it is missing or of another type.
    pub fn text(&self, name: &str) -> String {
        self.get(name).as_string().unwrap_or_default()
    }
}

/// Copies bytes into a new `Uint8Array`.
pub fn to_js(bytes: &[u8]) -> JsValue {
    Uint8Array::from(bytes).into()
}

/// Copies the bytes out of an `ArrayBuffer` or a `Uint8Array`.
pub fn from_js(bytes: &JsValue) -> Vec<u8> {
    Uint8Array::new(bytes).to_vec()
}
