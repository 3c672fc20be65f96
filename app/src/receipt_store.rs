//! Keeps every request that was signed here, and its reply.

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

#[derive(Clone, Copy)]
pub struct ReceiptStore {
    /// Counts the changes to the stores.
    pub version: RwSignal<usize>,
    /// Tells the page when a receipt could not be kept, which does not stop the request.
    pub task: Task,
}

/// A signed request, with how it ended once that is known.
#[derive(Clone)]
pub struct StoredReceipt(pub Record);

impl ReceiptStore {
    pub fn open() -> Self {
        Self { version: RwSignal::new(0), task: Task::new() }
    }

    pub async fn add(self, request: &Request, signer: &str, meaning: &str) -> StoredReceipt {
        let time = Date::new_0().to_iso_string();
        let signature = request.pkcs7.as_deref();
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

    pub async fn settle(self, receipt: &StoredReceipt, answer: &Answer) {
        let Answer { reply, body, signature } = answer;
        let code = reply.error.as_ref().map_or("ok".to_owned(), |refusal| refusal.code.name());
        receipt.0.set("code", &code.into());
        let reply = Record::of(&[("body", body.into()), ("signature", signature.into())]);
        let stored = REPLIES.put(&receipt.key(), &reply).await;
        self.changed(if stored.is_ok() {
            REQUESTS.put(&receipt.key(), &receipt.0).await
        } else {
            stored
        });
    }

    pub async fn delete(self, key: &str) -> Result<()> {
        REQUESTS.delete(key).await?;
        *self.version.write() += 1;
        REPLIES.delete(key).await
    }

    /// This registry's, the latest first.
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

    fn changed(self, stored: Result<()>) {
        let explain = |Error(reason)| Error(format!("The last receipt is not kept. {reason}"));
        self.task.report(stored.map_err(explain));
        *self.version.write() += 1;
    }
}

impl StoredReceipt {
    pub fn key(&self) -> String {
        self.0.text("key")
    }

    pub fn is_answered(&self) -> bool {
        !self.0.text("code").is_empty()
    }

    pub fn request(&self) -> Request {
        Request { sql: self.0.text("sql"), pkcs7: Some(self.0.text("pkcs7")), comment: None }
    }

    pub async fn evidence(&self) -> Result<Evidence> {
        let reply = REPLIES.get(&self.key()).await?;
        Ok(receipt::new(self.request(), reply.text("body"), reply.text("signature")))
    }

    /// The proof of inclusion in JSON, or nothing.
    pub async fn proof(&self) -> Result<String> {
        Ok(REPLIES.get(&self.key()).await?.text("inclusion"))
    }

    pub async fn store_proof(&self, proof: &str) -> Result<()> {
        let reply = REPLIES.get(&self.key()).await?;
        reply.set("inclusion", &proof.into());
        // It may have been deleted meanwhile.
        if reply.text("body").is_empty() { Ok(()) } else { REPLIES.put(&self.key(), &reply).await }
    }
}
