//! Holds the operator's revocation lists, from the files that `--crl` names.
//!
//! Requests check certificates against the lists in memory. A reload reads all the files, and
//! replaces the lists in one step.

use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use anyhow::anyhow;
use secss_engine::Trust;
use secss_shared::Refusal;
use secss_shared::pki::certificate::Certificate;
use secss_signing::{ListSummary, RevocationLists};

use crate::file;

/// The files of revocation lists, and what they held when they were last read.
pub struct Revocations {
    paths: Vec<PathBuf>,
    lists: RwLock<RevocationLists>,
}

impl Revocations {
    /// Reads the files, and checks the lists of the act's authorities against their keys.
    pub fn load(paths: Vec<PathBuf>, trust: &Trust) -> anyhow::Result<Self> {
        let revocations = Self { paths, lists: RwLock::default() };
        revocations.reload(trust).map(|()| revocations)
    }

    /// Returns the files to watch for changes.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Reads the files again. If one of them is refused, all the present lists stay in use.
    pub fn reload(&self, trust: &Trust) -> anyhow::Result<()> {
        let authorities: Vec<&Certificate> =
            trust.authorities.iter().map(|(_, certificate)| certificate).collect();
        let mut lists = RevocationLists::default();
        for path in &self.paths {
            let name = path.display();
            let added = lists.add(&file::read(path, "a revocation list")?, &authorities);
            for ListSummary { issuer, revoked } in added.map_err(|why| anyhow!("{name} {why}"))? {
                tracing::info!(?issuer, revoked, "read {name}");
            }
        }
        *self.lists.write().unwrap_or_else(PoisonError::into_inner) = lists;
        Ok(())
    }

    /// Refuses a chain with a revoked certificate, or with one whose issuer's list is out of date.
    pub fn check(&self, chain: &[Certificate], now: Duration) -> Result<(), Refusal> {
        self.lists.read().unwrap_or_else(PoisonError::into_inner).check(chain, now)
    }
}
