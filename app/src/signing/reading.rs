//! Sends the reads that the page makes by itself, and asks for consent to sign them.
//!
//! Without consent they go unsigned, if the act allows that. One consent covers the rest of the
//! visit, for one identity, and never covers a write.

use leptos::prelude::*;
use secss_shared::Code;
use secss_shared::sql::statements;

use super::SigningFlow;
use crate::controls::{Button, Form, Modal, Problem, Task, keyed, live, note, paragraph};
use crate::error::Error;
use crate::identity::{Chooser, Signer, Unlocking};
use crate::outcome::Outcome;

impl SigningFlow {
    /// Returns the signer of the page's reads. A consent holds only while its identity is the
    /// chosen one.
    pub fn reader(self) -> Option<Signer> {
        let chosen = self.keyring.chosen()?.id();
        self.keyring.reader.get().filter(|reader| reader.identity.id() == chosen)
    }

    /// Returns whether the page can read without a dialog, either signed or unsigned.
    pub fn can_read(self) -> bool {
        self.reader().is_some() || self.registry.outline().unsigned_reads
    }

    /// Sends one of the page's own reads without a dialog. Refuses SQL that writes.
    ///
    /// With a `meaning`, the read is signed if the visitor has consented, and a receipt is stored.
    /// Without one, as for polling, it is signed only if the act demands that, and leaves no
    /// receipt.
    pub async fn read(self, sql: String, meaning: Option<String>) -> Outcome {
        let (outline, reader) = untrack(|| (self.registry.outline(), self.reader()));
        // The SQL holds names that the registry supplied in its outline. Without this check, a
        // write hidden in such a name would be signed unseen.
        if statements::statements(&sql, outline.backend).iter().any(|statement| statement.writes) {
            return Outcome::Refused(Code::BadRequest.because("The page signs no change unasked."));
        }
        match reader.is_some() && (meaning.is_some() || !outline.unsigned_reads) {
            true => self.read_as_visitor(sql, meaning).await,
            false => self.send_unsigned(sql).await,
        }
    }

    /// Signs and sends `sql` under the consent to reads, or returns `Cancelled` if there is none. A
    /// receipt is stored only with a `meaning`.
    ///
    /// The caller must make sure that `sql` only reads, since no dialog shows it.
    pub(super) async fn read_as_visitor(self, sql: String, meaning: Option<String>) -> Outcome {
        let Some(reader) = untrack(|| self.reader()) else { return Outcome::Cancelled };
        let read = async {
            let text = self.text_to_sign(&sql).map_err(|refusal| Error(refusal.to_string()))?;
            Ok(match &meaning {
                Some(meaning) => self.deliver(&self.sign(&reader, text, meaning).await?).await,
                None => Outcome::of(self.registry.send(&reader.sign(text).await?).await),
            })
        };
        read.await.unwrap_or_else(|Error(reason)| Outcome::Unanswered(reason))
    }
}

/// Shows whether and as whom the page signs its reads, with a button to allow or stop that.
#[component]
pub fn ReadingConsent() -> AnyView {
    let flow = expect_context::<SigningFlow>();
    let asking = RwSignal::new(None);
    let state = move || {
        let ask = move || asking.set(Some(String::new()));
        let (text, button) = match flow.reader() {
            Some(reader) => (
                format!("The page signs its own reads as {}.", reader.identity.name()),
                view! { <Button label="Stop" class="small" action=move || flow.keyring.reader.set(None) /> }
                    .into_any(),
            ),
            None if flow.can_read() => (
                "You see what everybody may see. The act may show you more if you sign.".to_owned(),
                view! { <Button label="Allow signed reads" class="small" action=ask /> }.into_any(),
            ),
            None => (
                "This registry answers only signed requests, even for looking.".to_owned(),
                view! { <Button label="Allow signed reads" class="primary" action=ask /> }.into_any(),
            ),
        };
        (note(text), button)
    };
    view! {
        <div class="consent">{live(state)}</div>
        {keyed(move || asking.get(), move |_| consent_dialog(flow, asking))}
    }
    .into_any()
}

/// Draws the dialog that asks for consent to signed reads. Setting `asking` to `None` closes it.
fn consent_dialog(flow: SigningFlow, asking: RwSignal<Option<String>>) -> AnyView {
    let task = Task::new();
    let unlocking = Unlocking::new();
    let close = move || asking.set(None);
    let allow = move || {
        let signer = unlocking.signer();
        task.run(async move {
            let signer = signer.await?;
            // The visitor may have cancelled while the key was being unlocked.
            if !task.busy.is_disposed() {
                flow.keyring.reader.set(Some(signer));
                close();
            }
            Ok(())
        });
    };
    let disabled = Signal::derive(move || task.busy.get() || flow.keyring.chosen().is_none());
    view! {
        <Modal title="Let this page sign its reads" cancel=close>
            {paragraph("meaning", "The page may sign the SELECT statements that show you tables, and ask for your roles and quotas, without asking each time.".into())}
            {note("This ends when you close or reload the page. The registry records each read under \
                   your identity. Every change, and all that you type into the console, still asks first.")}
            <Chooser />
            <Form submit=allow>
                {unlocking.fields()}
                <Problem task />
                <footer>
                    <Button label="Cancel" action=close />
                    <Button label="Allow for this visit" class="primary" disabled />
                </footer>
            </Form>
        </Modal>
    }
    .into_any()
}
