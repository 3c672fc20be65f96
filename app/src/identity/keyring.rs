//! Keeps the identities in this browser, and tracks which is chosen and which are unlocked.
//!
//! Identities are stored in IndexedDB and the choice in `localStorage`. Keys that a password has
//! unlocked are held in memory only, so a reload locks them all.

use std::time::Duration;

use leptos::prelude::*;
use leptos::task::spawn_local;

use super::{Identity, Signer};
use crate::browser::store::IDENTITIES;
use crate::browser::{load_local, now, store_local};
use crate::error::Result;

/// The key in `localStorage` of the identity that was chosen last.
const CHOICE_KEY: &str = "secss-identity";
/// How long a key stays unlocked, if the visitor asks for that.
pub(super) const UNLOCKED_MINUTES: u64 = 15;

/// A handle to the visitor's identities.
#[derive(Clone, Copy)]
pub struct Keyring {
    /// Every stored identity that could be read.
    pub(super) identities: RwSignal<Vec<Identity>>,
    /// The identity that was chosen last, as [`Identity::id`] gives it. It may have been removed.
    pub(super) choice: RwSignal<String>,
    /// The unlocked keys, each with the time since the Unix epoch at which it locks again.
    unlocked: RwSignal<Vec<(Signer, Duration)>>,
    /// The signer with which the page may sign its own reads during this visit, if any.
    pub reader: RwSignal<Option<Signer>>,
}

impl Keyring {
    /// Creates the keyring, and starts loading the stored identities in the background.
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

    /// Returns the chosen identity, or the first one if the choice matches none.
    pub fn chosen(self) -> Option<Identity> {
        self.find(&self.choice.read()).or_else(|| self.identities.read().first().cloned())
    }

    /// Returns the identity with this `id`, if this browser has it.
    pub fn find(self, id: &str) -> Option<Identity> {
        self.identities.read().iter().find(|identity| identity.id() == id).cloned()
    }

    /// Makes the identity with this `id` the one that signs.
    pub fn choose(self, id: String) {
        self.choice.set(id);
    }

    /// Returns the identity's signer, if a password has unlocked its key and the time has not run
    /// out.
    pub(super) fn unlocked(self, id: &str) -> Option<Signer> {
        // The time is checked here too, because a browser can delay the timer that drops the key.
        let signers = self.unlocked.read();
        let found =
            signers.iter().find(|(signer, until)| signer.identity.id() == id && now() < *until);
        found.map(|(signer, _)| signer.clone())
    }

    /// Keeps a signer's key unlocked for [`UNLOCKED_MINUTES`], and then drops it from memory.
    pub(super) fn keep_unlocked(self, signer: Signer) {
        let period = Duration::from_secs(UNLOCKED_MINUTES * 60);
        self.unlocked.write().push((signer, now() + period));
        let expire = move || self.unlocked.write().retain(|(_, until)| now() < *until);
        set_timeout(expire, period + Duration::from_secs(1));
    }

    /// Drops the identity's unlocked key, and ends its consent to signed reads, which holds the key
    /// too.
    pub(super) fn lock(self, id: &str) {
        self.unlocked.write().retain(|(signer, _)| signer.identity.id() != id);
        if self.reader.get_untracked().is_some_and(|reader| reader.identity.id() == id) {
            self.reader.set(None);
        }
    }

    /// Stores an identity and chooses it.
    ///
    /// An identity can be used only once it is stored, so that nothing is signed with a key that a
    /// reload would lose.
    pub(super) async fn add(self, identity: &Identity) -> Result<()> {
        IDENTITIES.put(&identity.id(), &identity.record()).await?;
        // Unless storage is persistent, a browser that is short of space may delete the key.
        let _ = window().navigator().storage().persist();
        self.choose(identity.id());
        self.reload().await
    }

    /// Deletes an identity with its key, and locks it.
    pub(super) async fn remove(self, id: &str) -> Result<()> {
        IDENTITIES.delete(id).await?;
        self.lock(id);
        self.reload().await
    }

    /// Reads the identities from IndexedDB, and skips any record that cannot be parsed.
    async fn reload(self) -> Result<()> {
        self.identities.set(IDENTITIES.all().await?.iter().filter_map(Identity::read).collect());
        Ok(())
    }
}
