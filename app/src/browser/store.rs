//! IndexedDB, which can keep a key without the page seeing it. `docs/client.md` has the layout.

use js_sys::{Array, Object, Promise, Reflect, Uint8Array};
use leptos::prelude::window;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{IdbDatabase, IdbObjectStore, IdbRequest, IdbTransactionMode};

use crate::error::Result;

const VERSION: u32 = 2;
const REFUSED: &str =
    "The browser would not keep this. Allow this site to store data, or make room.";

#[derive(Clone, Copy)]
pub struct Store(&'static str);

pub const IDENTITIES: Store = Store("identities");
pub const REQUESTS: Store = Store("requests");
pub const REPLIES: Store = Store("replies");

/// A plain JavaScript object.
#[derive(Clone, Default)]
pub struct Record(pub Object);

impl Store {
    /// In the order of their keys.
    pub async fn all(self) -> Result<Vec<Record>> {
        let records = self.transact(IdbTransactionMode::Readonly, &IdbObjectStore::get_all).await?;
        Ok(Array::from(&records).iter().map(|value| Record(value.unchecked_into())).collect())
    }

    pub async fn get(self, key: &str) -> Result<Record> {
        let found =
            self.transact(IdbTransactionMode::Readonly, &|store| store.get(&key.into())).await?;
        Ok(Record(found.dyn_into().unwrap_or_default()))
    }

    pub async fn put(self, key: &str, record: &Record) -> Result<()> {
        let put = |store: &IdbObjectStore| store.put_with_key(&record.0, &key.into());
        self.transact(IdbTransactionMode::Readwrite, &put).await.map(drop)
    }

    pub async fn delete(self, key: &str) -> Result<()> {
        self.transact(IdbTransactionMode::Readwrite, &|store| store.delete(&key.into()))
            .await
            .map(drop)
    }

    /// The request's result, once its transaction has committed.
    async fn transact(self, mode: IdbTransactionMode, start: StartRequest<'_>) -> Result<JsValue> {
        let committed = async {
            let database = open().await?;
            let transaction = database.transaction_with_str_and_mode(self.0, mode)?;
            // It closes once the transaction ends, and so never blocks a later version's upgrade.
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

type StartRequest<'a> = &'a dyn Fn(&IdbObjectStore) -> std::result::Result<IdbRequest, JsValue>;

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
    pub fn of(fields: &[(&str, JsValue)]) -> Self {
        let record = Self::default();
        fields.iter().for_each(|(name, value)| record.set(name, value));
        record
    }

    pub fn set(&self, name: &str, value: &JsValue) {
        let _ = Reflect::set(&self.0, &name.into(), value);
    }

    pub fn get(&self, name: &str) -> JsValue {
        Reflect::get(&self.0, &name.into()).unwrap_or_default()
    }

    /// Empty where there is no such text.
    pub fn text(&self, name: &str) -> String {
        self.get(name).as_string().unwrap_or_default()
    }
}

pub fn to_js(bytes: &[u8]) -> JsValue {
    Uint8Array::from(bytes).into()
}

pub fn from_js(bytes: &JsValue) -> Vec<u8> {
    Uint8Array::new(bytes).to_vec()
}
