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
use jiff::Timestamp;
use secss_engine::review::Members;
use secss_engine::{Act, Faults, Value};
use secss_signing::Authorities;

use super::draft::Draft;
use crate::acts::try_rules;
use crate::database::{Access, Database};
use crate::toolkit::rehearsal::Rehearsal;

impl Draft {
    /// Loads an act's XML against the database's catalog, and has the database probe each rule's
    /// SQL.
    ///
    /// The inner error holds the faults of the act. The outer one means that the act could not be
    /// checked, as when the database is unavailable.
    pub async fn load(
        file: &[u8],
        database: &dyn Database,
    ) -> anyhow::Result<Result<Self, Faults>> {
        let catalog = database.catalog().await.context("cannot read the database's tables")?;
        let act = match Act::load(file, catalog, database.dialect()) {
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

    /// Queries the database for the identities that hold each live role at present.
    ///
    /// A role whose query cannot be run without knowing the signer is left out.
    pub async fn members(&self, database: &dyn Database) -> anyhow::Result<Members> {
        let mut members = Members::new();
        let mut transaction = database.begin(Access::Read).await?;
        for (role, sql) in self.act.member_queries(Timestamp::now())? {
            let rows = transaction
                .all(&sql)
                .await
                .with_context(|| format!("cannot list the role {role}"))?;
            let identities = rows.into_iter().flatten().filter_map(|value| match value {
                Value::Text(identity) => Some(identity.trim_end().to_owned()),
                _ => None,
            });
            members.entry(role.clone()).or_default().extend(identities);
        }
        transaction.rollback().await?;
        Ok(members)
    }
}
