//! Stores signed requests and their replies in the browser's IndexedDB.
//!
//! A request is stored before it is sent. Its reply is added under the same key once one settles
//! the request, and the journal's proof once that has been checked. Nothing here is encrypted.

use js_sys::Date;
use leptos::prelude::*;
use secss_shared::Request;
use secss_shared::encoding::fingerprint;
use secss_shared::exchange::{Answer, receipt};
use secss_shared::protocol::evidence::Evidence;

use crate::browser::registry_address;
use crate::browser::store::{REPLIES, REQUESTS, Record};
use crate::controls::Task;
use crate::error::{Error, Result};

/// A handle for changing the stored receipts, and for noticing such changes.
#[derive(Clone, Copy)]
pub struct ReceiptStore {
    /// Counts the changes to the stored receipts, so that a list of them knows when to reload.
    pub version: RwSignal<usize>,
    /// Holds the error if a receipt could not be stored. Such a failure does not stop the request.
    pub task: Task,
}

/// The stored record of a signed request, with its outcome's code once that is known.
#[derive(Clone)]
pub struct StoredReceipt(pub Record);

impl ReceiptStore {
    /// Creates the handle. The database itself is opened anew for each operation.
    pub fn new() -> Self {
        Self { version: RwSignal::new(0), task: Task::new() }
    }

    /// Stores a request that has just been signed, and returns its record even if storing fails.
    ///
    /// `signer` is the signer's name, and `meaning` is a sentence on what the request does.
    pub async fn add(self, request: &Request, signer: &str, meaning: &str) -> StoredReceipt {
        let time = Date::new_0().to_iso_string();
        let signature = request.pkcs7.as_deref();
        // The key starts with the time, so the store's order is the order of signing.
        let key = format!(
            "{} {}",
            String::from(&time),
            fingerprint(signature.unwrap_or_default().as_bytes())
        );
        let receipt = StoredReceipt(Record::of(&[
            ("key", key.into()),
            ("registry", registry_address().into()),
            ("time", time.into()),
            ("signer", signer.into()),
            ("meaning", meaning.into()),
            ("sql", request.sql.as_str().into()),
            ("pkcs7", signature.into()),
        ]));
        self.changed(REQUESTS.put(&receipt.key(), &receipt.0).await);
        receipt
    }

    /// Stores the reply that settles a request, and marks `receipt` as answered.
    pub async fn settle(self, receipt: &StoredReceipt, answer: &Answer) {
        let Answer { reply, body, signature } = answer;
        let code = reply.error.as_ref().map_or("ok".to_owned(), |refusal| refusal.code.name());
        receipt.0.set("code", &code.into());
        let reply = Record::of(&[("body", body.into()), ("signature", signature.into())]);
        // The reply goes first, so that no stored request is marked as answered without one.
        let stored = REPLIES.put(&receipt.key(), &reply).await;
        self.changed(if stored.is_ok() {
            REQUESTS.put(&receipt.key(), &receipt.0).await
        } else {
            stored
        });
    }

    /// Deletes the request that is stored under `key`, and its reply.
    pub async fn delete(self, key: &str) -> Result<()> {
        REQUESTS.delete(key).await?;
        *self.version.write() += 1;
        REPLIES.delete(key).await
    }

    /// Returns the receipts of the registry that served the page, the latest first.
    pub async fn all() -> Result<Vec<StoredReceipt>> {
        let records = REQUESTS.all().await?;
        let this_registry = registry_address();
        Ok(records
            .into_iter()
            .rev()
            .filter(|record| record.text("registry") == this_registry)
            .map(StoredReceipt)
            .collect())
    }

    /// Announces a change to the receipts, and shows the error if it could not be stored.
    fn changed(self, stored: Result<()>) {
        let explain = |Error(reason)| Error(format!("The last receipt is not kept. {reason}"));
        self.task.report(stored.map_err(explain));
        *self.version.write() += 1;
    }
}

impl StoredReceipt {
    /// Returns the key under which both the request and its reply are stored.
    pub fn key(&self) -> String {
        self.0.text("key")
    }

    /// Returns whether a reply has settled the request.
    pub fn is_answered(&self) -> bool {
        !self.0.text("code").is_empty()
    }

    /// Returns the request exactly as it was signed, so that it can be sent again.
    pub fn request(&self) -> Request {
        Request { sql: self.0.text("sql"), pkcs7: Some(self.0.text("pkcs7")), comment: None }
    }

    /// Returns the request with its stored reply, unchecked. The reply is empty if none is stored.
    pub async fn evidence(&self) -> Result<Evidence> {
        let reply = REPLIES.get(&self.key()).await?;
        Ok(receipt::new(self.request(), reply.text("body"), reply.text("signature")))
    }

    /// Returns the stored proof of inclusion as JSON, or an empty string if there is none.
    pub async fn proof(&self) -> Result<String> {
        Ok(REPLIES.get(&self.key()).await?.text("inclusion"))
    }

    /// Stores the proof of inclusion, given as JSON, beside the reply.
    pub async fn store_proof(&self, proof: &str) -> Result<()> {
        let reply = REPLIES.get(&self.key()).await?;
        reply.set("inclusion", &proof.into());
        // The receipt may have been deleted meanwhile, and storing the proof must not revive it.
        if reply.text("body").is_empty() { Ok(()) } else { REPLIES.put(&self.key(), &reply).await }
    }
}
