//! Which act is in force. The database holds every act in order, so all gateways follow the same ones.

mod clerk;
mod load;
mod signed;
pub mod store;
mod watch;

use std::sync::{Arc, PoisonError, RwLock};

use axum::body::Bytes;
use jiff::Timestamp;
use secss_engine::Act;
use secss_shared::{Code, Refusal};

pub use clerk::Clerk;
pub use load::try_rules;
pub use signed::SignedAct;
pub use watch::watch;

use crate::trust::Authorities;

/// An act that an official has signed, checked against the database.
pub struct Law {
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
pub struct Term {
    pub hash: String,
    number: u64,
    from: Timestamp,
    /// `None` where this gateway cannot load it.
    law: Option<Arc<Law>>,
}

/// The act in force, and after it those whose time has not come.
pub struct Laws(RwLock<(Term, Vec<Term>)>);

impl Laws {
    pub fn at(&self, now: Timestamp) -> Term {
        let (present, coming) = &*self.0.read().unwrap_or_else(PoisonError::into_inner);
        coming.iter().rfind(|term| term.from <= now).unwrap_or(present).clone()
    }

    fn set(&self, present: Term, coming: Vec<Term>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = (present, coming);
    }
}

impl Term {
    /// A gateway never goes on under an act that another has replaced.
    pub fn law(&self) -> Result<&Law, Refusal> {
        self.law.as_deref().ok_or_else(|| {
            Code::Unavailable.because(
                "A new act is in force, and this gateway cannot load it. Tell the operator.",
            )
        })
    }
}
