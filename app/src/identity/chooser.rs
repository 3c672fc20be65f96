//! Lets the visitor choose who signs, and unlocks that identity's key.
//!
//! A dialog draws [`Chooser`] and the fields of an [`Unlocking`], and gets a [`Signer`] from the
//! latter when it is submitted.

use leptos::prelude::*;

use super::forms::{Create, Import};
use super::keyring::UNLOCKED_MINUTES;
use super::{Identity, Keyring, Signer};
use crate::controls::{Check, Choice, Input, folded, keyed, live};
use crate::error::Result;

/// The state of a dialog's fields for unlocking a key.
#[derive(Clone, Copy)]
pub struct Unlocking {
    keyring: Keyring,
    /// The password as typed.
    pub(super) password: RwSignal<String>,
    /// Whether the visitor wants the key to stay unlocked for a while.
    stay_unlocked: RwSignal<bool>,
}

impl Unlocking {
    /// Creates empty fields. The keyring must be in the Leptos context.
    pub fn new() -> Self {
        Self {
            keyring: expect_context(),
            password: RwSignal::default(),
            stay_unlocked: RwSignal::default(),
        }
    }

    /// Returns a future that unlocks the chosen identity's key, as [`Self::signer_of`] describes.
    pub fn signer(self) -> impl Future<Output = Result<Signer>> {
        self.signer_of(self.keyring.chosen())
    }

    /// Returns a future that unlocks the key of `identity`, unless it is unlocked already.
    ///
    /// The fields are read at once, because the dialog may be gone when the future runs. The future
    /// fails if there is no identity, or if the password is missing or wrong.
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

    /// Draws the password field for the chosen identity, while its key is locked.
    pub fn fields(self) -> AnyView {
        self.fields_for(Signal::derive(move || self.keyring.chosen()))
    }

    /// Draws the password field for `identity`, while its key is locked.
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

/// Draws the choice among the stored identities, and the forms that create or import one.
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
