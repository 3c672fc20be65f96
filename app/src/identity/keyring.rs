//! The identities in this browser: which is chosen, and which are unlocked.

use std::time::Duration;

use leptos::prelude::*;
use leptos::task::spawn_local;

use super::{Identity, Signer};
use crate::browser::store::IDENTITIES;
use crate::browser::{load_local, now, store_local};
use crate::error::Result;

/// Where the browser remembers which identity was used last.
const CHOICE_KEY: &str = "secss-identity";
pub(super) const UNLOCKED_MINUTES: u64 = 15;

#[derive(Clone, Copy)]
pub struct Keyring {
    pub(super) identities: RwSignal<Vec<Identity>>,
    pub(super) choice: RwSignal<String>,
    /// Each with the time at which it locks again. They are in memory only.
    unlocked: RwSignal<Vec<(Signer, Duration)>>,
    /// Whose key the page may use for its own reads, during this visit.
    pub reader: RwSignal<Option<Signer>>,
}

impl Keyring {
    pub fn open() -> Self {
        let keyring = Self {
            identities: RwSignal::default(),
            choice: RwSignal::new(load_local(CHOICE_KEY).unwrap_or_default()),
            unlocked: RwSignal::default(),
            reader: RwSignal::default(),
        };
        Effect::new(move || store_local(CHOICE_KEY, &keyring.choice.read()));
        spawn_local(async move { drop(keyring.reload().await) });
        keyring
    }

    pub fn chosen(self) -> Option<Identity> {
        self.find(&self.choice.read()).or_else(|| self.identities.read().first().cloned())
    }

    pub fn find(self, id: &str) -> Option<Identity> {
        self.identities.read().iter().find(|identity| identity.id() == id).cloned()
    }

    pub fn choose(self, id: String) {
        self.choice.set(id);
    }

    /// The key of this identity, if a password has unlocked it.
    pub(super) fn unlocked(self, id: &str) -> Option<Signer> {
        let signers = self.unlocked.read();
        let found =
            signers.iter().find(|(signer, until)| signer.identity.id() == id && now() < *until);
        found.map(|(signer, _)| signer.clone())
    }

    pub(super) fn keep_unlocked(self, signer: Signer) {
        let period = Duration::from_secs(UNLOCKED_MINUTES * 60);
        self.unlocked.write().push((signer, now() + period));
        let expire = move || self.unlocked.write().retain(|(_, until)| now() < *until);
        set_timeout(expire, period + Duration::from_secs(1));
    }

    pub(super) fn lock(self, id: &str) {
        self.unlocked.write().retain(|(signer, _)| signer.identity.id() != id);
        if self.reader.get_untracked().is_some_and(|reader| reader.identity.id() == id) {
            self.reader.set(None);
        }
    }

    /// An identity is used only once it is stored, so that nothing is signed with a key that a reload loses.
    pub(super) async fn add(self, identity: &Identity) -> Result<()> {
        IDENTITIES.put(&identity.id(), &identity.record()).await?;
        // Without this, a browser that is short of room may drop the key.
        let _ = window().navigator().storage().persist();
        self.choose(identity.id());
        self.reload().await
    }

    pub(super) async fn remove(self, id: &str) -> Result<()> {
        IDENTITIES.delete(id).await?;
        self.lock(id);
        self.reload().await
    }

    async fn reload(self) -> Result<()> {
        self.identities.set(IDENTITIES.all().await?.iter().filter_map(Identity::read).collect());
        Ok(())
    }
}
