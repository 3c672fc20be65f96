//! Remembers the first certificate seen from a registry, and warns of any other.
//!
//! This is trust on first use, kept in `localStorage` for each registry's address. The warning
//! blocks nothing, since the operator may really have changed the key.

use leptos::prelude::*;
use secss_shared::pki::certificate::Certificate;

use super::Registry;
use crate::browser::{load_local, registry_address, store_local};
use crate::controls::{Button, code, facts, live};

/// The certificates that the visitor trusts as the registry's, and any other that has been seen.
#[derive(Clone, Copy)]
pub(super) struct Pin {
    /// The identities of the trusted certificates, separated by spaces.
    trusted: RwSignal<String>,
    /// The last certificate seen that is not trusted, about which the page warns.
    untrusted: RwSignal<Option<Certificate>>,
}

impl Pin {
    /// Loads the trusted identities from `localStorage`.
    pub fn load() -> Self {
        let trusted = RwSignal::new(load_local(&storage_key()).unwrap_or_default());
        Self { trusted, untrusted: RwSignal::new(None) }
    }

    /// Notes a certificate that the registry presented. The first one ever seen becomes trusted,
    /// and any other untrusted one raises the warning.
    pub fn observe(self, certificate: Certificate) {
        if self.trusted.read_untracked().is_empty() {
            self.trust(&certificate);
        } else if !self.trusts(&certificate)
            && self.untrusted.get_untracked().as_ref() != Some(&certificate)
        {
            self.untrusted.set(Some(certificate));
        }
    }

    /// Returns whether `certificate` is among the trusted ones.
    pub fn trusts(self, certificate: &Certificate) -> bool {
        self.trusted.read_untracked().contains(&certificate.identity())
    }

    /// Adds `certificate` to the trusted ones, stores them, and ends the warning.
    fn trust(self, certificate: &Certificate) {
        let trusted = format!("{} {}", certificate.identity(), self.trusted.get_untracked());
        store_local(&storage_key(), trusted.trim());
        self.trusted.set(trusted);
        self.untrusted.set(None);
    }
}

/// Returns the key in `localStorage` of this registry's trusted identities.
fn storage_key() -> String {
    format!("secss-registry {}", registry_address())
}

/// Warns that the registry's certificate has changed, and offers to trust the new one. It draws
/// nothing while there is no such change.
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
