//! Gets the visitor's consent to a request, and then signs it, stores it and sends it.
//!
//! A tab hands SQL to [`SigningFlow`] and gets an [`Outcome`]. SQL is signed in only two cases: the
//! dialog has shown its exact text, or it is one of the page's own reads and the visitor has
//! allowed those.
//!
//! - `dialog` shows the text and signs it.
//! - `explain` says in words what the text does.
//! - `legible` draws text so that no part of it can hide.
//! - `reading` sends the page's own reads, and asks for consent to sign them.
//! - `capacity` holds the role, client, application and obligations that go into each request.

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

/// A request that waits for the visitor's decision.
#[derive(Clone)]
struct Proposal {
    /// The exact text to be signed, directives included.
    text: String,
    /// A sentence on what the request does. It is shown and stored, but not signed.
    meaning: String,
}

/// A handle through which the tabs make requests. It shows one proposal at a time.
#[derive(Clone, Copy)]
pub struct SigningFlow {
    registry: Registry,
    keyring: Keyring,
    receipt_store: ReceiptStore,
    /// The proposal that the dialog shows, if it is open.
    proposal: RwSignal<Option<Proposal>>,
    /// Sends the outcome to the caller of [`Self::propose`]. Dropping it cancels the proposal.
    decision: StoredValue<Option<oneshot::Sender<Outcome>>>,
    /// Counts the proposals that were carried out, so that views of the data know to read it again.
    /// The Refresh button raises it too.
    pub changes: RwSignal<usize>,
    /// Counts the requests with a receipt, each of which may have used some of a quota.
    uses: RwSignal<usize>,
    capacity: Capacity,
}

impl SigningFlow {
    /// Creates the flow, with no proposal open and no capacity chosen.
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

    /// Shows `sql` in the signing dialog, and returns the outcome once the dialog closes.
    ///
    /// `meaning` is a sentence on what the SQL does. A proposal that is still open is cancelled.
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

    /// Closes the dialog and hands `outcome` to the proposer, if the proposal of `text` is still
    /// open.
    ///
    /// The text is compared so that a late reply cannot close the dialog of a later proposal.
    fn decide(self, text: &str, outcome: Outcome) {
        if matches!(outcome, Outcome::Done(_)) {
            *self.changes.write() += 1;
        }
        if self.proposal.read_untracked().as_ref().is_some_and(|open| open.text == text) {
            self.proposal.set(None);
            let _ = self.decision.try_update_value(|decision| decision.take()?.send(outcome).ok());
        }
    }

    /// Signs `text` and stores the request.
    ///
    /// It is stored before it is sent, so that a lost reply can be asked for even after a reload.
    async fn sign(self, signer: &Signer, text: String, meaning: &str) -> Result<StoredReceipt> {
        let request = signer.sign(text).await?;
        Ok(self.receipt_store.add(&request, &signer.identity.name(), meaning).await)
    }

    /// Sends a signed request, with retries, and stores the reply if that settles the request.
    ///
    /// It is safe to call again, because the registry never carries out the same request twice.
    pub async fn deliver(self, receipt: &StoredReceipt) -> Outcome {
        let answer = self.registry.send_with_retries(&receipt.request()).await;
        if let Some(answer) = answer.as_ref().ok().filter(|answer| answer.reply.settles()) {
            self.receipt_store.settle(receipt, answer).await;
        }
        *self.uses.write() += 1;
        Outcome::of(answer)
    }

    /// Returns the text to sign for `sql`, whose directives include the chosen role, client,
    /// application and obligations.
    fn text_to_sign(self, sql: &str) -> std::result::Result<String, Refusal> {
        self.with_directives(sql, &|directives| untrack(|| self.capacity.fill(directives)))
    }

    /// Returns `sql` under a first line of directives: the ones that it has, as `change` edits
    /// them, and the registry's name and a nonce where those are missing.
    ///
    /// Fails if the directives in `sql` are malformed, or if the registry's name is not one word.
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

    /// Sends `sql` once, without a signature and without storing a receipt.
    async fn send_unsigned(self, sql: String) -> Outcome {
        Outcome::of(self.registry.send(&exchange::request(sql, None)).await)
    }
}
