//! Which act is in force. The database holds every act in order, so all gateways follow the same ones.

mod load;
mod reloader;
mod signed;
pub mod store;
mod watch;

use std::sync::{Arc, PoisonError, RwLock};

use axum::body::Bytes;
use jiff::Timestamp;
use secss_engine::Act;
use secss_shared::{Code, Refusal};
use secss_signing::Authorities;

pub use load::try_rules;
pub use reloader::Reloader;
pub use signed::SignedAct;
pub use watch::watch;

/// An act that an official has signed, checked against the database.
pub struct LoadedAct {
    pub act: Act,
    pub authorities: Authorities,
    pub file: Bytes,
    /// The official's, in DER.
    pub signature: Bytes,
    /// The body of `GET /outline`.
    pub outline: Bytes,
}

/// An act's place in the registry's history.
#[derive(Clone)]
pub struct ActVersion {
    pub hash: String,
    number: u64,
    from: Timestamp,
    /// `None` where this gateway cannot load it.
    loaded: Option<Arc<LoadedAct>>,
}

/// The act in force, and after it those whose time has not come.
pub struct ActSchedule(RwLock<(ActVersion, Vec<ActVersion>)>);

impl ActSchedule {
    pub fn at(&self, now: Timestamp) -> ActVersion {
        let (present, coming) = &*self.0.read().unwrap_or_else(PoisonError::into_inner);
        coming.iter().rfind(|version| version.from <= now).unwrap_or(present).clone()
    }

    fn set(&self, present: ActVersion, coming: Vec<ActVersion>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = (present, coming);
    }
}

impl ActVersion {
    /// A gateway never goes on under an act that another has replaced.
    pub fn loaded(&self) -> Result<&LoadedAct, Refusal> {
        self.loaded.as_deref().ok_or_else(|| {
            Code::Unavailable.because(
                "A new act is in force, and this gateway cannot load it. Tell the operator.",
            )
        })
    }
}
