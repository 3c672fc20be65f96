//! From an act's bytes to a [`LoadedAct`]: the official's signature, then the database's word on its rules.

use std::sync::Arc;

use anyhow::{Context, anyhow};
use secss_engine::catalog::Catalog;
use secss_engine::{Act, Faults, Probe};
use secss_signing::Authorities;

use super::store::Columns;
use super::{LoadedAct, SignedAct};
use crate::database::{Access, Cause, Database, Failure, Transaction};
use crate::guard_state;

impl SignedAct {
    /// Columns that a table has gained since `columns` were noted do not exist under the act.
    pub(super) async fn load(
        &self,
        name: &str,
        database: &dyn Database,
        columns: &Columns,
    ) -> anyhow::Result<Arc<LoadedAct>> {
        let refuse = |faults: Faults| anyhow!("the act has faults\n\n{}", faults.report(name));
        let mut catalog = database.catalog().await.context("cannot read the database's tables")?;
        hide_later_columns(&mut catalog, columns);
        let act = Act::load(&self.file, catalog, database.dialect()).map_err(refuse)?;

        if act.has_tokens() {
            guard_state::make_secrets(database).await?;
        }
        let mut transaction = database.begin(Access::Read).await?;
        let tried = try_rules(&act, &mut *transaction).await?;
        transaction.rollback().await?;
        tried.map_err(refuse)?;
        Ok(Arc::new(LoadedAct {
            authorities: Authorities::new(&act.settings.trust.authorities)?,
            outline: serde_json::to_vec(&act.outline(self.hash()))?.into(),
            file: self.file.clone().into(),
            signature: self.signature.clone().into(),
            act,
        }))
    }
}

/// Has the database try each rule's SQL on no rows.
pub async fn try_rules(
    act: &Act,
    transaction: &mut dyn Transaction,
) -> Result<Result<(), Faults>, Failure> {
    let (probes, mut rejected) = match act.probes() {
        Ok(probes) => (probes, Vec::new()),
        Err(faults) => return Ok(Err(faults)),
    };
    transaction.script("SAVEPOINT probes").await?;
    for Probe { sql, rule, place } in probes {
        let Err(failure) = transaction.all(&sql).await else { continue };
        if matches!(failure.cause, Cause::Away | Cause::Conflict) {
            return Err(failure);
        }
        rejected.push((place, format!("The database rejects the SQL of `{rule}`: {failure}")));
        transaction.script("ROLLBACK TO SAVEPOINT probes").await?;
    }
    Ok(if rejected.is_empty() { Ok(()) } else { Err(act.faults(rejected)) })
}

pub(super) fn columns_of(act: &Act) -> Columns {
    let mut columns = Columns::new();
    for table in act.tables() {
        let schema = if table.schema == act.default_schema() { "" } else { &table.schema };
        let names = table.columns.iter().map(|column| column.name.clone()).collect();
        columns.entry(schema.to_owned()).or_default().insert(table.name.clone(), names);
    }
    columns
}

/// The default schema is noted without its name, which a restored database need not keep.
fn hide_later_columns(catalog: &mut Catalog, columns: &Columns) {
    for table in &mut catalog.tables {
        let schema = if table.schema == catalog.default_schema { "" } else { &table.schema };
        let Some(known) = columns.get(schema).and_then(|all| all.get(&table.name)) else {
            continue;
        };
        table.columns.retain(|column| known.contains(&column.name));
        table
            .indexes
            .retain(|index| index.columns.iter().flatten().all(|name| known.contains(name)));
    }
}
