//! Draws the Identities tab, with a card for each identity and the forms that add one.
//!
//! A card's buttons open a dialog, which explains the operation and asks for what it needs.

use leptos::prelude::*;
use secss_shared::encoding::date;

use super::forms::{Create, Import};
use super::{Identity, Keyring, Unlocking};
use crate::browser::{now, read_files, save};
use crate::controls::{
    Button, Files, Form, Input, Modal, Problem, Task, copyable, facts, keyed, list, live, note,
    paragraph,
};

/// What can be done to an identity. Each operation is confirmed in a dialog.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Operation {
    /// Saves the key and its certificates as a `.p12` file. Only a key with a password allows this.
    Backup,
    /// Saves a PKCS#10 request, with which an authority can issue a certificate.
    Request,
    /// Adds a second identity, from the same key and a certificate issued for it.
    Attach,
    /// Deletes the identity from this browser.
    Remove,
}

/// Draws the Identities tab.
#[component]
pub fn Identities() -> AnyView {
    let keyring = expect_context::<Keyring>();
    let pending = RwSignal::new(None);
    let cards =
        move || list(keyring.identities.get().into_iter().map(|identity| card(identity, pending)));
    let pending_id = move || pending.read().as_ref().map(|(identity, _)| identity.id());
    view! {
        <p class="lead">"An identity is a certificate, and the key that signs for it. Keys stay in this browser."</p>
        <div class="cards">{live(cards)}</div>
        <div class="cards">
            <div class="card"><h3>"Make an identity"</h3><Create /></div>
            <div class="card"><h3>"Import or restore one"</h3><Import /></div>
        </div>
        {keyed(pending_id, move |_| operation_dialog(pending))}
    }
    .into_any()
}

/// Draws an identity's card. Its buttons set `pending`, which opens the dialog.
fn card(identity: Identity, pending: RwSignal<Option<(Identity, Operation)>>) -> AnyView {
    let keyring = expect_context::<Keyring>();
    let certificate = &identity.certificate;
    let id = identity.id();
    let name = identity.name();
    let expiry = *certificate.validity().end();
    let kind = certificate.public_key().map(|key| key.kind.name()).unwrap_or_default();
    let custody =
        if identity.has_password() { "protected by a password" } else { "bound to this browser" };
    let details = vec![
        ("Issuer", certificate.issuer().unwrap_or("Nobody: it is a pseudonym".into()).into_any()),
        (if expiry < now() { "Expired" } else { "Expires" }, date(expiry).into_any()),
        ("Key", format!("{kind}, {custody}").into_any()),
        ("Identity", copyable(id.clone())),
    ];
    let button = |operation: Operation| {
        let identity = identity.clone();
        let action = move || pending.set(Some((identity.clone(), operation)));
        view! { <Button label=operation.title() class="small" action /> }
    };
    let operations = [Operation::Backup, Operation::Request, Operation::Attach, Operation::Remove]
        .into_iter()
        .filter(|operation| *operation != Operation::Backup || identity.has_password());
    let state = move || {
        let id_to_choose = id.clone();
        let id_to_lock = id.clone();
        let choice = match keyring.chosen().is_some_and(|chosen| chosen.id() == id) {
            true => view! { <span class="badge">"In use"</span> }.into_any(),
            false => view! { <Button label="Use" class="small" action=move || keyring.choose(id_to_choose.clone()) /> }
                .into_any(),
        };
        let lock = keyring.unlocked(&id).map(|_| {
            view! { <Button label="Lock now" class="small" action=move || keyring.lock(&id_to_lock) /> }
        });
        (choice, lock)
    };
    let label = name.clone();
    view! {
        <article class="card identity" aria-label=label>
            <header><h3>{name}</h3>{live(state)}</header>
            {facts(details)}
            <footer>{list(operations.map(button))}</footer>
        </article>
    }
    .into_any()
}

/// Draws the dialog for the pending operation, and carries the operation out on submission.
fn operation_dialog(pending: RwSignal<Option<(Identity, Operation)>>) -> Option<AnyView> {
    let (identity, operation) = pending.get()?;
    let keyring = expect_context::<Keyring>();
    let task = Task::new();
    let unlocking = Unlocking::new();
    let files = RwSignal::new(Vec::new());
    let name = identity.name();
    let close = move || pending.set(None);
    let key_owner = Signal::stored(Some(identity.clone()));
    let fields = match operation {
        Operation::Backup => view! {
            <Input label="Password" kind="password" autocomplete="current-password" value=unlocking.password />
        }
        .into_any(),
        Operation::Request => unlocking.fields_for(key_owner),
        Operation::Attach => {
            (view! { <Files label="The certificate, with its chain" files /> }, unlocking.fields_for(key_owner))
                .into_any()
        }
        Operation::Remove => ().into_any(),
    };
    let submit = move || {
        let identity = identity.clone();
        // The future unlocks the key only when awaited, so operations that need no key skip that.
        let signer = unlocking.signer_of(key_owner.get());
        let password = unlocking.password.get();
        let files = files.get();
        task.run(async move {
            match operation {
                Operation::Backup => {
                    save(&identity.name(), "p12", &identity.backup(&password).await?)?
                }
                Operation::Request => {
                    let request = signer.await?.certificate_request().await?;
                    save(&identity.name(), "csr", request.as_bytes())?;
                }
                Operation::Attach => {
                    let certified = signer.await?.certified(&read_files(files).await?).await?;
                    keyring.add(&certified.identity).await?;
                }
                Operation::Remove => keyring.remove(&identity.id()).await?,
            }
            close();
            Ok(())
        });
    };
    let (verb, class) = match operation {
        Operation::Backup | Operation::Request => ("Download", "primary"),
        Operation::Attach => ("Attach", "primary"),
        Operation::Remove => ("Remove for good", "danger"),
    };
    let dialog = view! {
        <Modal title=if operation == Operation::Remove { "Remove this identity" } else { operation.title() } cancel=close>
            <Form submit>
                {paragraph("meaning", name)}
                {note(operation.explanation())}
                {fields}
                <Problem task />
                <footer><Button label="Cancel" action=close /><Button label=verb class disabled=task.busy /></footer>
            </Form>
        </Modal>
    };
    Some(dialog.into_any())
}

impl Operation {
    /// Returns the label of the operation's button.
    fn title(self) -> &'static str {
        match self {
            Self::Backup => "Save as .p12",
            Self::Request => "Request a certificate",
            Self::Attach => "Attach a certificate",
            Self::Remove => "Remove",
        }
    }

    /// Returns what the visitor should know before confirming the operation.
    fn explanation(self) -> &'static str {
        match self {
            Self::Backup => {
                "The file holds the key, encrypted under its password. Import it in any browser to \
                 restore the identity. Whoever has both the file and the password can sign as you."
            }
            Self::Request => {
                "Give this file to an authority. It holds your name and public key, and nothing \
                 secret. Then attach the certificate that the authority issues."
            }
            Self::Attach => {
                "A registry knows you by your certificate, so the new one is a new identity with \
                 the same key. The present one stays, with whatever it owns."
            }
            Self::Remove => {
                "Unless you have its .p12 file, nobody can bring this identity back, and all that \
                 only it may see or change is out of your reach for good."
            }
        }
    }
}
