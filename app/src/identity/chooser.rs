//! The choice of who signs, with the password that unlocks the key.

use leptos::prelude::*;

use super::forms::{Create, Import};
use super::keyring::UNLOCKED_MINUTES;
use super::{Identity, Keyring, Signer};
use crate::controls::{Check, Choice, Input, folded, keyed, live};
use crate::error::Result;

/// What a dialog has been told about unlocking a key.
#[derive(Clone, Copy)]
pub struct Unlocking {
    keyring: Keyring,
    pub(super) password: RwSignal<String>,
    stay_unlocked: RwSignal<bool>,
}

impl Unlocking {
    pub fn new() -> Self {
        Self {
            keyring: expect_context(),
            password: RwSignal::default(),
            stay_unlocked: RwSignal::default(),
        }
    }

    /// The chosen identity's key.
    pub fn signer(self) -> impl Future<Output = Result<Signer>> {
        self.signer_of(self.keyring.chosen())
    }

    pub(super) fn signer_of(
        self,
        identity: Option<Identity>,
    ) -> impl Future<Output = Result<Signer>> {
        let password = self.password.get();
        let stay_unlocked = self.stay_unlocked.get();
        async move {
            let identity = identity.ok_or("Create or import an identity first.")?;
            if let Some(signer) = self.keyring.unlocked(&identity.id()) {
                return Ok(signer);
            }
            let signer = identity.unlock(&password).await?;
            if stay_unlocked && signer.identity.has_password() {
                self.keyring.keep_unlocked(signer.clone());
            }
            Ok(signer)
        }
    }

    /// Asks for the password of the chosen identity, while that is locked.
    pub fn fields(self) -> AnyView {
        self.fields_for(Signal::derive(move || self.keyring.chosen()))
    }

    pub(super) fn fields_for(self, identity: Signal<Option<Identity>>) -> AnyView {
        let locked_id = move || {
            let id = identity.get().filter(Identity::has_password)?.id();
            self.keyring.unlocked(&id).is_none().then_some(id)
        };
        keyed(locked_id, move |_| {
            view! {
                <Input label="Password" kind="password" autocomplete="current-password" value=self.password />
                <Check label=format!("Stay unlocked for {UNLOCKED_MINUTES} minutes") value=self.stay_unlocked />
            }
        })
    }
}

/// The choice of certificate, and the ways to get one.
#[component]
pub fn Chooser() -> AnyView {
    let keyring = expect_context::<Keyring>();
    let option = |identity: &Identity| {
        let id = identity.id();
        let issuer = identity.certificate.issuer();
        let issuer = issuer.map(|issuer| format!(", from {issuer}")).unwrap_or_default();
        let label = format!("{}{issuer} ({}…)", identity.name(), id.get(..8).unwrap_or_default());
        (id, label)
    };
    let options = Signal::derive(move || keyring.identities.read().iter().map(option).collect());
    let forms =
        || (view! { <Create /> }, folded("Import a key and its certificate", view! { <Import /> }));
    let count = move || Some(keyring.identities.read().len().to_string());
    keyed(count, move |count| match &*count {
        "0" => live(forms),
        _ => view! {
            <Choice label="Certificate" value=keyring.choice options />
            {folded("Add another identity", forms())}
        }
        .into_any(),
    })
}
