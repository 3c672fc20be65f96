//! Loads an act that is not signed yet, and holds the tools with which an official drafts and tests
//! it.
//!
//! - `import` turns the database's grants into a first draft.
//! - `scenario` reads files of requests with their expected outcomes, and `trial` runs them.
//! - `counterexample` searches for requests that a separation of duty must refuse, among the
//!   statements that `statements` guesses.

pub mod counterexample;
pub mod import;
pub mod scenario;
mod statements;
pub mod trial;

use anyhow::Context;
use secss_engine::Faults;
use secss_shared::encoding::fingerprint;
use secss_signing::Authorities;

use super::draft::Draft;
use crate::acts::{read_act, store, try_rules};
use crate::database::{Access, Database};
use crate::toolkit::rehearsal::Rehearsal;

impl Draft {
    /// Loads an act's XML against the database's catalog, and has the database probe each rule's
    /// SQL. An act that is in force knows only the columns that it knows in the gateway.
    ///
    /// The inner error holds the faults of the act. The outer one means that the act could not be
    /// checked, as when the database is unavailable.
    pub async fn load(
        file: &[u8],
        database: &dyn Database,
    ) -> anyhow::Result<Result<Self, Faults>> {
        let columns = store::frozen_columns(database, &fingerprint(file))
            .await
            .context("cannot read the registry's acts")?;
        let act = match read_act(file, database, &columns).await? {
            Ok(act) => act,
            Err(faults) => return Ok(Err(faults)),
        };
        // Probing a token needs its keys, which a database that was never served lacks. Other acts
        // need no temporary tables, and so no privilege to create them.
        let mut rehearsal = match act.has_tokens() {
            true => Rehearsal::begin(database, &act, Access::Scratch).await?,
            false => Rehearsal::on_real_guard_state(database, &act, Access::Read).await?,
        };
        let probed = try_rules(&act, rehearsal.transaction()).await?;
        rehearsal.end().await;
        let authorities = Authorities::new(&act.settings.trust.authorities)?;
        Ok(probed.map(|()| Self { act, authorities }))
    }
}
