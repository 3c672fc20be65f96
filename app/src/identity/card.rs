//! The Identities tab: a card for each, with what can be done to it.

use leptos::prelude::*;
use secss_shared::encoding::date;

use super::forms::{Create, Import};
use super::{Identity, Keyring, Unlocking};
use crate::browser::{now, read_files, save};
use crate::controls::{
    Button, Files, Form, Input, Modal, Problem, Task, copyable, facts, keyed, list, live, note,
    paragraph,
};

/// What can be done to an identity, each after a question.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Errand {
    Backup,
    Request,
    Attach,
    Remove,
}

#[component]
pub fn Identities() -> AnyView {
    let keyring = expect_context::<Keyring>();
    let errand = RwSignal::new(None);
    let cards = move || list(keyring.identities.get().into_iter().map(|each| card(each, errand)));
    let asked = move || errand.read().as_ref().map(|(identity, _)| identity.id());
    view! {
        <p class="lead">"An identity is a certificate, and the key that signs for it. Keys stay in this browser."</p>
        <div class="cards">{live(cards)}</div>
        <div class="cards">
            <div class="card"><h3>"Make an identity"</h3><Create /></div>
            <div class="card"><h3>"Import or restore one"</h3><Import /></div>
        </div>
        {keyed(asked, move |_| question(errand))}
    }
    .into_any()
}

fn card(identity: Identity, errand: RwSignal<Option<(Identity, Errand)>>) -> AnyView {
    let keyring = expect_context::<Keyring>();
    let certificate = &identity.certificate;
    let id = identity.id();
    let name = identity.name();
    let until = *certificate.validity().end();
    let kind = certificate.public_key().map(|key| key.kind.name()).unwrap_or_default();
    let custody =
        if identity.has_password() { "protected by a password" } else { "bound to this browser" };
    let details = vec![
        ("Issuer", certificate.issuer().unwrap_or("Nobody: it is a pseudonym".into()).into_any()),
        (if until < now() { "Expired" } else { "Expires" }, date(until).into_any()),
        ("Key", format!("{kind}, {custody}").into_any()),
        ("Identity", copyable(id.clone())),
    ];
    let offer = |each: Errand| {
        let identity = identity.clone();
        let action = move || errand.set(Some((identity.clone(), each)));
        view! { <Button label=each.title() class="small" action /> }
    };
    let offers = [Errand::Backup, Errand::Request, Errand::Attach, Errand::Remove]
        .into_iter()
        .filter(|each| *each != Errand::Backup || identity.has_password());
    let state = move || {
        let own = id.clone();
        let locked = id.clone();
        let choice = match keyring.chosen().is_some_and(|chosen| chosen.id() == id) {
            true => view! { <span class="badge">"In use"</span> }.into_any(),
            false => view! { <Button label="Use" class="small" action=move || keyring.choose(own.clone()) /> }
                .into_any(),
        };
        let lock = keyring.unlocked(&id).map(|_| {
            view! { <Button label="Lock now" class="small" action=move || keyring.lock(&locked) /> }
        });
        (choice, lock)
    };
    let label = name.clone();
    view! {
        <article class="card identity" aria-label=label>
            <header><h3>{name}</h3>{live(state)}</header>
            {facts(details)}
            <footer>{list(offers.map(offer))}</footer>
        </article>
    }
    .into_any()
}

fn question(open: RwSignal<Option<(Identity, Errand)>>) -> Option<AnyView> {
    let (identity, errand) = open.get()?;
    let keyring = expect_context::<Keyring>();
    let task = Task::new();
    let unlocking = Unlocking::new();
    let files = RwSignal::new(Vec::new());
    let name = identity.name();
    let close = move || open.set(None);
    let who = Signal::stored(Some(identity.clone()));
    let fields = match errand {
        Errand::Backup => view! {
            <Input label="Password" kind="password" autocomplete="current-password" value=unlocking.password />
        }
        .into_any(),
        Errand::Request => unlocking.fields_for(who),
        Errand::Attach => {
            (view! { <Files label="The certificate, with its chain" files /> }, unlocking.fields_for(who))
                .into_any()
        }
        Errand::Remove => ().into_any(),
    };
    let submit = move || {
        let identity = identity.clone();
        let signer = unlocking.signer_of(who.get());
        let password = unlocking.password.get();
        let files = files.get();
        task.run(async move {
            match errand {
                Errand::Backup => {
                    save(&identity.name(), "p12", &identity.backup(&password).await?)?
                }
                Errand::Request => {
                    let request = signer.await?.certificate_request().await?;
                    save(&identity.name(), "csr", request.as_bytes())?;
                }
                Errand::Attach => {
                    let certified = signer.await?.certified(&read_files(files).await?).await?;
                    keyring.add(&certified.identity).await?;
                }
                Errand::Remove => keyring.remove(&identity.id()).await?,
            }
            close();
            Ok(())
        });
    };
    let (verb, class) = match errand {
        Errand::Backup | Errand::Request => ("Download", "primary"),
        Errand::Attach => ("Attach", "primary"),
        Errand::Remove => ("Remove for good", "danger"),
    };
    let dialog = view! {
        <Modal title=if errand == Errand::Remove { "Remove this identity" } else { errand.title() } cancel=close>
            <Form submit>
                {paragraph("meaning", name)}
                {note(errand.explanation())}
                {fields}
                <Problem task />
                <footer><Button label="Cancel" action=close /><Button label=verb class disabled=task.busy /></footer>
            </Form>
        </Modal>
    };
    Some(dialog.into_any())
}

impl Errand {
    fn title(self) -> &'static str {
        match self {
            Self::Backup => "Save as .p12",
            Self::Request => "Request a certificate",
            Self::Attach => "Attach a certificate",
            Self::Remove => "Remove",
        }
    }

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
