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
    stays: RwSignal<bool>,
}

impl Unlocking {
    pub fn new() -> Self {
        Self {
            keyring: expect_context(),
            password: RwSignal::default(),
            stays: RwSignal::default(),
        }
    }

    /// The chosen identity's key.
    pub fn signer(self) -> impl Future<Output = Result<Signer>> {
        self.signer_of(self.keyring.chosen())
    }

    pub(super) fn signer_of(self, who: Option<Identity>) -> impl Future<Output = Result<Signer>> {
        let password = self.password.get();
        let stays = self.stays.get();
        async move {
            let identity = who.ok_or("Create or import an identity first.")?;
            if let Some(signer) = self.keyring.unlocked(&identity.id()) {
                return Ok(signer);
            }
            let signer = identity.unlock(&password).await?;
            if stays && signer.identity.has_password() {
                self.keyring.keep_unlocked(signer.clone());
            }
            Ok(signer)
        }
    }

    /// Asks for the password of the chosen identity, while that is locked.
    pub fn fields(self) -> AnyView {
        self.fields_for(Signal::derive(move || self.keyring.chosen()))
    }

    pub(super) fn fields_for(self, who: Signal<Option<Identity>>) -> AnyView {
        let locked = move || {
            let id = who.get().filter(Identity::has_password)?.id();
            self.keyring.unlocked(&id).is_none().then_some(id)
        };
        keyed(locked, move |_| {
            view! {
                <Input label="Password" kind="password" autocomplete="current-password" value=self.password />
                <Check label=format!("Stay unlocked for {UNLOCKED_MINUTES} minutes") value=self.stays />
            }
        })
    }
}

/// The choice of certificate, and the ways to get one.
#[component]
pub fn Chooser() -> AnyView {
    let keyring = expect_context::<Keyring>();
    let option = |each: &Identity| {
        let id = each.id();
        let issuer = each.certificate.issuer();
        let issuer = issuer.map(|issuer| format!(", from {issuer}")).unwrap_or_default();
        let label = format!("{}{issuer} ({}…)", each.name(), id.get(..8).unwrap_or_default());
        (id, label)
    };
    let options = Signal::derive(move || keyring.identities.read().iter().map(option).collect());
    let ways =
        || (view! { <Create /> }, folded("Import a key and its certificate", view! { <Import /> }));
    let count = move || Some(keyring.identities.read().len().to_string());
    keyed(count, move |count| match &*count {
        "0" => live(ways),
        _ => view! {
            <Choice label="Certificate" value=keyring.choice options />
            {folded("Add another identity", ways())}
        }
        .into_any(),
    })
}
