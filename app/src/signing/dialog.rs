//! Draws the dialog that shows a request's text, and signs exactly that text.
//!
//! It takes the open [`Proposal`] from the [`SigningFlow`], and ends it with an [`Outcome`]. The
//! visitor can sign and send, try a dry run first, or cancel.

use leptos::prelude::*;
use secss_shared::protocol::directives::Directives;

use super::capacity::obligations;
use super::explain::{directives, statements, summary};
use super::legible::{legible, legible_sql};
use super::{Proposal, SigningFlow};
use crate::browser::focus_soon;
use crate::controls::{Button, Form, Modal, Problem, Task, keyed, live, note, paragraph};
use crate::identity::{Chooser, Unlocking};
use crate::outcome::{Outcome, verdict};
use crate::receipt_store::StoredReceipt;
use crate::registry::CertificateWarning;

const SENT_WITHOUT_ANSWER: &str = "The request was signed and sent, but no answer has come. Under Receipts you \
    can send it again, which never repeats a change.";
const RESENDING_IS_SAFE: &str = "It is not known whether the request was carried out. Sending the same signed \
    request again is safe: the registry never carries it out twice.";

/// Draws the signing dialog while a proposal is open.
#[component]
pub fn SigningDialog() -> AnyView {
    let flow = expect_context::<SigningFlow>();
    // The dialog is keyed by the text, so what it shows and what it signs cannot drift apart.
    let text = move || flow.proposal.read().as_ref().map(|proposal| proposal.text.clone());
    keyed(text, move |_| flow.proposal.get().map(|proposal| proposal_dialog(flow, proposal)))
}

/// Draws the dialog for one proposal.
fn proposal_dialog(flow: SigningFlow, proposal: Proposal) -> AnyView {
    let task = Task::new();
    let unlocking = Unlocking::new();
    let backend = flow.registry.outline().backend;
    // Once the request is signed, it can only be sent again. A second signature would make a new
    // request, which could repeat the change.
    let signed = RwSignal::new(None::<StoredReceipt>);
    // This holds an outcome that leaves the dialog open: a dry run's, or one that settles nothing.
    let interim = RwSignal::new(None);
    let Proposal { text, meaning } = proposal.clone();
    let proposal = StoredValue::new(proposal);

    let send = move || {
        let Proposal { text, meaning } = proposal.get_value();
        let signer = unlocking.signer();
        let already_signed = signed.get();
        interim.set(None);
        task.run(async move {
            let receipt = match already_signed {
                Some(receipt) => receipt,
                None => {
                    let signer = signer.await?;
                    // The visitor may have cancelled while the key was being unlocked.
                    if signed.is_disposed() {
                        return Ok(());
                    }
                    flow.sign(&signer, text.clone(), &meaning).await?
                }
            };
            signed.try_set(Some(receipt.clone()));
            match flow.deliver(&receipt).await {
                outcome if receipt.is_answered() => flow.decide(&text, outcome),
                unsettled => drop(interim.try_set(Some(unsettled))),
            }
            Ok(())
        });
    };
    let dry_run = move || {
        let Proposal { text, meaning } = proposal.get_value();
        let signer = unlocking.signer();
        // A dry run is a separate request, and gets a nonce of its own.
        let dry_run_text =
            flow.with_directives(&text, &|line| (line.dry_run, line.nonce) = (true, None));
        task.run(async move {
            let text =
                dry_run_text.map_err(|refusal| refusal.to_string()).map_err(crate::error::Error)?;
            let signer = signer.await?;
            // The visitor may have cancelled while the key was being unlocked.
            if signed.is_disposed() {
                return Ok(());
            }
            let receipt = flow.sign(&signer, text, &format!("Dry run: {meaning}")).await?;
            interim.try_set(Some(flow.deliver(&receipt).await));
            focus_soon(|| document().query_selector("dialog .interim").ok()?);
            Ok(())
        });
    };
    let cancel = move || {
        let Some(Proposal { text, .. }) = proposal.try_get_value() else { return };
        // A request that was sent may have been carried out, so it must not count as cancelled.
        let unknown = signed.get().map(|_| Outcome::Unanswered(SENT_WITHOUT_ANSWER.to_owned()));
        flow.decide(&text, unknown.unwrap_or(Outcome::Cancelled));
    };

    let disabled = Signal::derive(move || task.busy.get() || flow.keyring.chosen().is_none());
    let buttons = move || {
        match signed.read().is_some() {
        false => view! {
            <Button label="Cancel" action=cancel />
            <Button label="Try as a dry run" action=dry_run disabled />
            <Button label="Sign and send" class="primary" disabled />
        }
        .into_any(),
        true => view! {
            <Button label="Close" action=cancel />
            <Button label=if task.busy.get() { "Sending…" } else { "Send again" } class="primary" disabled />
        }
        .into_any(),
    }
    };
    let interim = move || {
        let outcome = interim.get()?;
        let advice = note(if signed.read().is_some() {
            RESENDING_IS_SAFE
        } else {
            "That was a dry run: nothing has changed."
        });
        Some(view! { <div class="interim" tabindex="-1">{verdict(&outcome, false)}{advice}</div> })
    };
    let line = Directives::read(&text).unwrap_or_default();
    let accepted: Vec<String> =
        line.accept.iter().flat_map(|ids| ids.split(',')).map(From::from).collect();
    let accepted_before = accepted.clone();
    // The acceptance of an obligation is part of the signed text, so ticking a box replaces the
    // proposal. That happens only while nothing is signed or being signed.
    let accept = move |id: &str, is_accepted: bool| {
        flow.capacity.accept(id, is_accepted);
        let others = accepted_before.iter().map(String::as_str).filter(|other| *other != id);
        let ids = others.chain(is_accepted.then_some(id)).collect::<Vec<_>>().join(",");
        let Proposal { text, meaning } = proposal.get_value();
        let change = |line: &mut Directives| line.accept = (!ids.is_empty()).then(|| ids.clone());
        if let (Ok(text), false) = (flow.with_directives(&text, &change), task.busy.get_untracked())
            && signed.read_untracked().is_none()
        {
            flow.proposal.set(Some(Proposal { text, meaning }));
        }
    };
    let obligation_boxes = obligations(&flow.registry.outline(), &accepted, accept);
    let summary = summary(&text, backend);
    view! {
        <Modal title="Sign this request" cancel>
            <CertificateWarning />
            <p class="meaning" tabindex="-1" autofocus>{legible(&meaning)}</p>
            {statements(&text, backend)}
            <figure>
                <figcaption>"Your signature covers exactly this text"</figcaption>
                <pre class="to-sign">{legible_sql(&text, backend)}</pre>
            </figure>
            {directives(&text)}
            {obligation_boxes}
            <Chooser />
            <Form class="decision" submit=send>
                {unlocking.fields()}
                <Problem task />
                {live(interim)}
                {paragraph("summary", summary)}
                <footer>{live(buttons)}</footer>
            </Form>
        </Modal>
    }
    .into_any()
}
