//! An act that is not signed yet, and an official's ways to try it.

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
    pub async fn load(
        file: &[u8],
        database: &dyn Database,
    ) -> anyhow::Result<Result<Self, Faults>> {
        let catalog = database.catalog().await.context("cannot read the database's tables")?;
        let act = match Act::load(file, catalog, database.dialect()) {
            Ok(act) => act,
            Err(faults) => return Ok(Err(faults)),
        };
        let mut rehearsal = match act.has_tokens() {
            true => Rehearsal::begin(database, &act, Access::Scratch).await?,
            false => Rehearsal::on_real_guard_state(database, &act, Access::Read).await?,
        };
        let tried = try_rules(&act, rehearsal.transaction()).await?;
        rehearsal.end().await;
        let authorities = Authorities::new(&act.settings.trust.authorities)?;
        Ok(tried.map(|()| Self { act, authorities }))
    }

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
