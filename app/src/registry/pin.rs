//! Remembers the certificate with which the registry first signed, and warns of any other.

use leptos::prelude::*;
use secss_shared::pki::certificate::Certificate;

use super::Registry;
use crate::browser::{load_local, registry_address, store_local};
use crate::controls::{Button, code, facts, live};

#[derive(Clone, Copy)]
pub(super) struct Pin {
    /// The identities that the visitor trusts, with spaces between.
    trusted: RwSignal<String>,
    untrusted: RwSignal<Option<Certificate>>,
}

impl Pin {
    pub fn load() -> Self {
        let trusted = RwSignal::new(load_local(&storage_key()).unwrap_or_default());
        Self { trusted, untrusted: RwSignal::new(None) }
    }

    pub fn observe(self, certificate: Certificate) {
        if self.trusted.read_untracked().is_empty() {
            self.trust(&certificate);
        } else if !self.trusts(&certificate)
            && self.untrusted.get_untracked().as_ref() != Some(&certificate)
        {
            self.untrusted.set(Some(certificate));
        }
    }

    pub fn trusts(self, certificate: &Certificate) -> bool {
        self.trusted.read_untracked().contains(&certificate.identity())
    }

    fn trust(self, certificate: &Certificate) {
        let trusted = format!("{} {}", certificate.identity(), self.trusted.get_untracked());
        store_local(&storage_key(), trusted.trim());
        self.trusted.set(trusted);
        self.untrusted.set(None);
    }
}

fn storage_key() -> String {
    format!("secss-registry {}", registry_address())
}

#[component]
pub fn CertificateWarning() -> AnyView {
    let pin = expect_context::<Registry>().pin;
    live(move || {
        let untrusted = pin.untrusted.get()?;
        let identities =
            vec![("Before", code(pin.trusted.get())), ("Now", code(untrusted.identity()))];
        Some(view! {
            <div class="warning" role="alert">
                <p>
                    <strong>"The registry's certificate has changed. "</strong>
                    "Its operator may have a new key, or somebody else may be answering in its place. "
                    "Ask the operator before you sign anything or rely on an answer."
                </p>
                {facts(identities)}
                <Button label="Trust the new certificate" action=move || pin.trust(&untrusted) />
            </div>
        })
    })
}
