//! The dialog that shows the text, and signs that very text.

use leptos::prelude::*;
use leptos::task::spawn_local;
use secss_shared::encoding::to_base64;

use super::legible::legible;
use super::{Desk, Proposal};
use crate::identity::{IdentityChooser, Keyring};
use crate::modal::{Modal, Problem};

#[component]
pub fn SigningDialog() -> impl IntoView {
    let desk = expect_context::<Desk>();
    move || desk.proposal.get().map(|proposal| view! { <Consent proposal /> })
}

#[component]
fn Consent(proposal: Proposal) -> impl IntoView {
    let (desk, keyring) = (expect_context::<Desk>(), expect_context::<Keyring>());
    let (problem, busy) = (RwSignal::new(None), RwSignal::new(false));
    let Proposal { text, meaning } = proposal.clone();
    let sign = move |_| {
        let (Some(identity), proposal) = (keyring.chosen(), proposal.clone()) else { return };
        busy.set(true);
        spawn_local(async move {
            match identity.sign(proposal.text.as_bytes()).await {
                Ok(_) if desk.proposal.get_untracked() != Some(proposal) => {}
                Ok(signature) => desk.decide(Some(to_base64(&signature))),
                Err(error) => drop((problem.try_set(Some(error.to_string())), busy.try_set(false))),
            }
        });
    };
    view! {
        <Modal title="Sign this request" on_cancel=move || desk.decide(None)>
            <p class="meaning">{legible(&meaning)}</p>
            <figure>
                <figcaption>"Your signature covers exactly this text"</figcaption>
                <pre class="to-sign" tabindex="0">{legible(&text)}</pre>
            </figure>
            <IdentityChooser />
            <Problem text=problem />
            <footer>
                <button on:click=move |_| desk.decide(None)>"Cancel"</button>
                <button class="primary" disabled=move || busy.get() || keyring.chosen().is_none() on:click=sign>"Sign and send"</button>
            </footer>
        </Modal>
    }
}
