//! Remembers the certificate with which the registry first signed, and warns of any other.

use leptos::prelude::*;
use secss_shared::pki::certificate::Certificate;

use super::Registry;
use crate::browser::{address, remember, remembered};
use crate::controls::{Button, code, facts, live};

#[derive(Clone, Copy)]
pub(super) struct Pin {
    /// The identities that the visitor trusts, with spaces between.
    trusted: RwSignal<String>,
    stranger: RwSignal<Option<Certificate>>,
}

impl Pin {
    pub fn recall() -> Self {
        let trusted = RwSignal::new(remembered(&name()).unwrap_or_default());
        Self { trusted, stranger: RwSignal::new(None) }
    }

    pub fn meet(self, certificate: Certificate) {
        if self.trusted.read_untracked().is_empty() {
            self.trust(&certificate);
        } else if !self.trusts(&certificate)
            && self.stranger.get_untracked().as_ref() != Some(&certificate)
        {
            self.stranger.set(Some(certificate));
        }
    }

    pub fn trusts(self, certificate: &Certificate) -> bool {
        self.trusted.read_untracked().contains(&certificate.identity())
    }

    fn trust(self, certificate: &Certificate) {
        let trusted = format!("{} {}", certificate.identity(), self.trusted.get_untracked());
        remember(&name(), trusted.trim());
        self.trusted.set(trusted);
        self.stranger.set(None);
    }
}

fn name() -> String {
    format!("secss-registry {}", address())
}

#[component]
pub fn CertificateWarning() -> AnyView {
    let pin = expect_context::<Registry>().pin;
    live(move || {
        let stranger = pin.stranger.get()?;
        let both = vec![("Before", code(pin.trusted.get())), ("Now", code(stranger.identity()))];
        Some(view! {
            <div class="warning" role="alert">
                <p>
                    <strong>"The registry's certificate has changed. "</strong>
                    "Its operator may have a new key, or somebody else may be answering in its place. "
                    "Ask the operator before you sign anything or rely on an answer."
                </p>
                {facts(both)}
                <Button label="Trust the new certificate" action=move || pin.trust(&stranger) />
            </div>
        })
    })
}
