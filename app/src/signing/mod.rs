//! What you see is what you sign: SQL reaches a key through the dialog, or as a read that was allowed.

mod capacity;
mod dialog;
mod explain;
mod legible;
mod reading;

use futures_channel::oneshot;
use leptos::prelude::*;
use secss_shared::protocol::directives::Directives;
use secss_shared::{Code, Refusal, exchange};

pub use capacity::CapacityChooser;
pub use dialog::SigningDialog;
pub use legible::{legible, legible_sql};
pub use reading::ReadingConsent;

use self::capacity::Capacity;
use crate::browser::webcrypto::random;
use crate::error::{Error, Result};
use crate::identity::{Keyring, Signer};
use crate::outcome::Outcome;
use crate::receipt_store::{ReceiptStore, StoredReceipt};
use crate::registry::Registry;

/// The exact text to be signed, and a sentence on what it does.
#[derive(Clone)]
struct Proposal {
    text: String,
    meaning: String,
}

/// Where proposals wait for the visitor's decision, one at a time.
#[derive(Clone, Copy)]
pub struct SigningFlow {
    registry: Registry,
    keyring: Keyring,
    receipt_store: ReceiptStore,
    proposal: RwSignal<Option<Proposal>>,
    /// Dropping it cancels.
    decision: StoredValue<Option<oneshot::Sender<Outcome>>>,
    /// Counts the proposals that were carried out, so that what shows data can read it again.
    pub changes: RwSignal<usize>,
    /// Counts the requests with a receipt, each of which may have used some of a quota.
    uses: RwSignal<usize>,
    capacity: Capacity,
}

impl SigningFlow {
    pub fn new(registry: Registry, keyring: Keyring, receipt_store: ReceiptStore) -> Self {
        Self {
            registry,
            keyring,
            receipt_store,
            proposal: RwSignal::default(),
            decision: StoredValue::default(),
            changes: RwSignal::default(),
            uses: RwSignal::default(),
            capacity: Capacity::default(),
        }
    }

    /// Shows `sql` for signing, and sends it if the visitor signs.
    pub async fn propose(self, sql: &str, meaning: String) -> Outcome {
        let text = match self.text_to_sign(sql) {
            Ok(text) => text,
            Err(refusal) => return Outcome::Refused(refusal),
        };
        let (decision, decided) = oneshot::channel();
        self.decision.set_value(Some(decision));
        self.proposal.set(Some(Proposal { text, meaning }));
        decided.await.unwrap_or(Outcome::Cancelled)
    }

    /// Ends the proposal of this text, unless it has ended already.
    fn decide(self, text: &str, outcome: Outcome) {
        if matches!(outcome, Outcome::Done(_)) {
            *self.changes.write() += 1;
        }
        if self.proposal.read_untracked().as_ref().is_some_and(|open| open.text == text) {
            self.proposal.set(None);
            let _ = self.decision.try_update_value(|decision| decision.take()?.send(outcome).ok());
        }
    }

    /// A request is kept before it is sent, so that a lost reply can be asked for after a reload too.
    async fn sign(self, signer: &Signer, text: String, meaning: &str) -> Result<StoredReceipt> {
        let request = signer.sign(text).await?;
        Ok(self.receipt_store.add(&request, &signer.identity.name(), meaning).await)
    }

    /// Sends a request that has been signed. Sending it twice changes nothing twice.
    pub async fn deliver(self, receipt: &StoredReceipt) -> Outcome {
        let answer = self.registry.send_with_retries(&receipt.request()).await;
        if let Some(answer) = answer.as_ref().ok().filter(|answer| answer.reply.settles()) {
            self.receipt_store.settle(receipt, answer).await;
        }
        *self.uses.write() += 1;
        Outcome::of(answer)
    }

    /// Adds the chosen role, client, application and obligations too.
    fn text_to_sign(self, sql: &str) -> std::result::Result<String, Refusal> {
        self.with_directives(sql, &|directives| untrack(|| self.capacity.fill(directives)))
    }

    /// Puts the registry's name and a nonce in the first line, beside any directives that were typed.
    fn with_directives(
        self,
        sql: &str,
        change: &dyn Fn(&mut Directives),
    ) -> std::result::Result<String, Refusal> {
        let mut directives = Directives::read(sql)?;
        change(&mut directives);
        let nonce = random().map_err(|Error(reason)| Code::BadRequest.because(reason))?;
        let name = untrack(|| self.registry.outline()).registry.clone();
        exchange::text_to_sign(sql, directives, name, nonce)
    }

    async fn send_unsigned(self, sql: String) -> Outcome {
        Outcome::of(self.registry.send(&exchange::request(sql, None)).await)
    }
}
