//! Identities: a certificate, and a private key that WebCrypto holds and will not hand out.

mod forms;
mod import;
mod store;
mod webcrypto;

use std::time::Duration;

use leptos::prelude::*;
use leptos::task::spawn_local;
use secss_shared::certificate::{Certificate, SelfSigned};
use secss_shared::envelope::Draft;

pub use forms::{IdentityButton, IdentityChooser};
pub use webcrypto::random;

use self::webcrypto::PrivateKey;

/// Where the browser remembers which identity was used last.
const CHOICE: &str = "secss-identity";

#[derive(Clone)]
pub struct Identity {
    pub certificate: Certificate,
    key: PrivateKey,
}

/// Why an identity could not be made, kept or used, in words for its owner.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "This browser signs only on HTTPS or on localhost. Open the registry at such an address."
    )]
    Insecure,
    #[error("The browser could not use the key: {0}")]
    Browser(String),
    #[error("The browser would not store the key. Allow this site to keep data.")]
    Store,
    #[error("The signature could not be encoded: {0}.")]
    Encoding(#[from] der::Error),
    #[error("{0}")]
    File(&'static str),
}

impl Identity {
    /// A new P-256 key, with a certificate that it signs itself.
    async fn create(name: &str) -> Result<Self, Error> {
        let (key, public_key) = PrivateKey::generate().await?;
        let draft = SelfSigned::draft(name, &public_key, random()?, now())?;
        let signature = key.sign(&draft.to_be_signed()?).await?;
        Ok(Self { certificate: draft.finish(&signature)?, key })
    }

    /// A detached CMS signature over `content`, in DER.
    pub async fn sign(&self, content: &[u8]) -> Result<Vec<u8>, Error> {
        let draft = Draft::new(content, &self.certificate, now())?;
        let signature = self.key.sign(&draft.to_be_signed()?).await?;
        Ok(draft.finish(&signature)?)
    }
}

fn now() -> Duration {
    Duration::from_millis(js_sys::Date::now() as u64)
}

/// The identities in this browser, and the one that is chosen.
#[derive(Clone, Copy)]
pub struct Keyring {
    identities: RwSignal<Vec<Identity>, LocalStorage>,
    choice: RwSignal<Option<String>>,
}

impl Keyring {
    pub fn open() -> Self {
        let remembered = settings().and_then(|settings| settings.get_item(CHOICE).ok()?);
        let keyring =
            Self { identities: RwSignal::new_local(Vec::new()), choice: RwSignal::new(remembered) };
        spawn_local(async move {
            let stored = store::all().await.unwrap_or_default();
            keyring.identities.update(|identities| identities.extend(stored));
        });
        keyring
    }

    pub fn chosen(self) -> Option<Identity> {
        let choice = self.choice.get();
        let is_chosen = |each: &&Identity| Some(each.certificate.identity()) == choice;
        self.identities.with(|all| all.iter().find(is_chosen).or(all.first()).cloned())
    }

    /// Whether this browser holds the key of this identity.
    pub fn holds(self, identity: &str) -> bool {
        self.identities.with(|all| all.iter().any(|each| each.certificate.identity() == identity))
    }

    pub fn choose(self, identity: String) {
        settings().map(|settings| settings.set_item(CHOICE, &identity));
        self.choice.set(Some(identity));
    }

    /// An identity is used only once it is stored, so that nothing is signed with a key that a reload loses.
    async fn add(self, identity: Identity) -> Result<(), Error> {
        store::put(&identity).await?;
        let name = identity.certificate.identity();
        self.identities.update(|all| {
            all.retain(|each| each.certificate != identity.certificate);
            all.push(identity);
        });
        self.choose(name);
        Ok(())
    }
}

fn settings() -> Option<web_sys::Storage> {
    window().local_storage().ok()?
}
