//! Draws the dialog of one receipt, which is checked anew each time it is opened.
//!
//! An answered request can be saved as a file, and an unanswered one can be sent again.

use std::sync::Arc;

use leptos::prelude::*;
use secss_shared::protocol::proof::Inclusion;

use super::check::Checked;
use super::local_time;
use crate::browser::save;
use crate::controls::{Button, Modal, Problem, Task, code, facts, listing, live, note};
use crate::outcome::{Outcome, verdict};
use crate::receipt_store::{ReceiptStore, StoredReceipt};
use crate::registry::Registry;
use crate::results::results;
use crate::signing::{SigningFlow, legible, legible_sql};

const UNANSWERED: &str = "No answer came. If the registry carried the request out, sending it again \
    gets that outcome and repeats nothing. If not, it is carried out now, provided that it was \
    signed within the last five minutes.";

/// Draws the dialog for `receipt`, and starts checking it. Setting `open` to `None` closes it.
pub(super) fn detail(receipt: StoredReceipt, open: RwSignal<Option<String>>) -> AnyView {
    let flow = expect_context::<SigningFlow>();
    let receipt_store = expect_context::<ReceiptStore>();
    let task = Task::new();
    let checked = RwSignal::new(None::<Checked>);
    let resend_outcome = RwSignal::new(None);
    let is_answered = receipt.is_answered();
    let meaning = receipt.0.text("meaning");
    let sql = receipt.0.text("sql");
    let time = receipt.0.text("time");
    let receipt = StoredValue::new(receipt);
    let close = move || open.set(None);
    if is_answered {
        let receipt = receipt.get_value();
        let registry = expect_context::<Registry>();
        task.run(async move {
            let mut verified = Checked::of(&receipt).await?;
            // The receipt is shown at once, since the proof can take seconds or fail.
            checked.try_set(Some(verified.clone()));
            let proved = verified.prove(&receipt, registry).await;
            checked.try_set(Some(verified));
            proved
        });
    }
    let resend = move || {
        let receipt = receipt.get_value();
        task.run(async move {
            resend_outcome.try_set(Some(flow.deliver(&receipt).await));
            Ok(())
        });
    };
    let saving = Task::new();
    let save_file = move || {
        let Some(checked) = checked.get() else { return };
        let name = format!("receipt {time}");
        saving.run(async move { save(&name, "json", &checked.file().await?) });
    };
    let confirming = RwSignal::new(false);
    let unchecked = Signal::derive(move || checked.read().is_none() || task.busy.get());
    // The first press only asks for confirmation, and the second deletes.
    let delete = move || {
        let key = receipt.get_value().key();
        match confirming.get() {
            true => task.run(async move { receipt_store.delete(&key).await }),
            false => confirming.set(true),
        }
    };
    let delete_button = move || {
        let label = if confirming.get() { "Delete for good" } else { "Delete" };
        view! { <Button label class="danger" action=delete /> }
    };
    let (advice, main_button) = match is_answered {
        true => (None, view! { <Button label="Save as a file" class="primary" action=save_file disabled=unchecked /> }.into_any()),
        false => (
            Some(note(UNANSWERED)),
            view! { <Button label="Send again" class="primary" action=resend disabled=task.busy /> }.into_any(),
        ),
    };
    view! {
        <Modal title="Receipt" cancel=close>
            <p class="meaning">{legible(&meaning)}</p>
            {listing("What you signed", legible_sql(&sql, expect_context::<Registry>().outline().backend))}
            {live(move || checked.get().map(|checked| checked.view(task.busy.get())))}
            {live(move || resend_outcome.get().map(|outcome| verdict(&outcome, false)))}
            {advice}
            <Problem task />
            <Problem task=saving />
            <footer>{live(delete_button)}<Button label="Close" action=close />{main_button}</footer>
        </Modal>
    }
    .into_any()
}

impl Checked {
    /// Draws the outcome, the facts that were checked and the results. `is_busy` says that the
    /// proof is still being fetched.
    fn view(&self, is_busy: bool) -> AnyView {
        let Self { reply, registry, evidence } = self;
        let journal = match &evidence.inclusion {
            Some(Inclusion { index, checkpoint, .. }) => format!(
                "It is entry {index} under the checkpoint of {}. This browser has checked the proof.",
                local_time(&checkpoint.time)
            ),
            None if is_busy => "Asking for the proof…".to_owned(),
            None => "Not proved.".to_owned(),
        };
        let outcome =
            reply.error.clone().map_or(Outcome::Done(Arc::clone(reply)), Outcome::Refused);
        let details = vec![
            ("Checked", "Both signatures hold, and the reply answers this request.".into_any()),
            ("Journal", journal.into_any()),
            ("Answered", local_time(&reply.generation_date).into_any()),
            ("You", code(reply.receipt.identity.clone().unwrap_or_default())),
            ("Registry", (registry.holder() + " ", code(registry.identity())).into_any()),
            ("Act", code(reply.receipt.act.clone())),
        ];
        (verdict(&outcome, false), facts(details), results(reply)).into_any()
    }
}
