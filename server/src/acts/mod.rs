//! Keeps track of which act is in force.
//!
//! The database holds every act in order, so all gateways of a registry follow the same ones. To
//! *take up* an act is to check it and add it there. Each request asks the [`ActSchedule`] for the
//! version in force, and is judged wholly under that.
//!
//! - `signed` reads an act's file, and checks the official's signature.
//! - `load` checks an act against the database, which makes it a [`LoadedAct`].
//! - `warnings` finds the weaknesses of a loaded act.
//! - `store` reads and writes the table `secss_acts`.
//! - `reloader` takes up the operator's file, and loads what other gateways took up.
//! - `watch` is the task that notices changes and calls the reloader.

mod load;
mod reloader;
mod signed;
pub mod store;
mod warnings;
mod watch;

use std::sync::{Arc, PoisonError, RwLock};

use axum::body::Bytes;
use jiff::Timestamp;
use secss_engine::Act;
use secss_shared::{Code, Refusal};
use secss_signing::Authorities;

pub use load::{read_act, try_rules};
pub use reloader::Reloader;
pub use signed::SignedAct;
pub use warnings::{members, warnings};
pub use watch::watch;

/// An act that an official has signed, and that has been checked against the database.
pub struct LoadedAct {
    /// The rules, as the engine has read them.
    pub act: Act,
    /// The act's certificate authorities, prepared for path validation.
    pub authorities: Authorities,
    /// The act's file, exactly as it was signed.
    pub file: Bytes,
    /// The official's detached signature over `file`, in DER.
    pub signature: Bytes,
    /// The body of `GET /outline`.
    pub outline: Bytes,
}

/// One act in the registry's history, with the time at which it takes effect.
#[derive(Clone)]
pub struct ActVersion {
    /// The SHA-256 of the act's file, in Base64.
    pub hash: String,
    /// The number of the act's row in `secss_acts`.
    number: u64,
    /// When the act takes effect.
    from: Timestamp,
    /// The act itself, or `None` if this gateway cannot load it.
    loaded: Option<Arc<LoadedAct>>,
}

/// The act in force, followed by the acts that take effect later. Requests read the schedule, and
/// the reloader replaces it.
pub struct ActSchedule(RwLock<(ActVersion, Vec<ActVersion>)>);

impl ActSchedule {
    /// Returns the version in force at `now`: the last one taken up whose time has come.
    pub fn at(&self, now: Timestamp) -> ActVersion {
        let (present, coming) = &*self.0.read().unwrap_or_else(PoisonError::into_inner);
        coming.iter().rfind(|version| version.from <= now).unwrap_or(present).clone()
    }

    /// Replaces the whole schedule. Requests under way keep the version that they started with.
    fn set(&self, present: ActVersion, coming: Vec<ActVersion>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = (present, coming);
    }
}

impl ActVersion {
    /// Returns the loaded act, or refuses with `unavailable` if this gateway cannot load it.
    ///
    /// The gateway never falls back to an earlier act, which might grant what the official has
    /// withdrawn.
    pub fn loaded(&self) -> Result<&LoadedAct, Refusal> {
        self.loaded.as_deref().ok_or_else(|| {
            Code::Unavailable.because(
                "A new act is in force, and this gateway cannot load it. Tell the operator.",
            )
        })
    }
}
