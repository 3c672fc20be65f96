//! Turns a [`SignedAct`] into a [`LoadedAct`], by checking it against the database.
//!
//! The engine reads the act against the catalog, and the database then tries the SQL of every rule.
//! A mistake in a rule is thus found when the act is loaded, and not by a signer's request. The
//! caller must have checked the official's signature.

use std::sync::Arc;

use anyhow::{Context, anyhow};
use secss_engine::catalog::{Catalog, Column};
use secss_engine::definitions::Definition;
use secss_engine::{Act, Faults, Probe};
use secss_signing::Authorities;

use super::store::Columns;
use super::{LoadedAct, SignedAct};
use crate::database::{Access, Cause, Database, Failure, Transaction, introspect};
use crate::guard_state;

impl SignedAct {
    /// Loads the act against `database`, or fails with a report of its faults, in which the file is
    /// called `name`.
    ///
    /// `columns` are those that the act's tables had when it was taken up, or empty for a new act.
    /// Columns that a table has gained since do not exist under the act.
    pub(super) async fn load(
        &self,
        name: &str,
        database: &dyn Database,
        columns: &Columns,
    ) -> anyhow::Result<Arc<LoadedAct>> {
        let refuse = |faults: Faults| anyhow!("the act has faults\n\n{}", faults.report(name));
        let act = read_act(&self.file, database, columns).await?.map_err(refuse)?;

        // Masks that show tokens need secret keys, which the first such act creates.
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

/// Has the engine read an act against the database's tables and other objects. Of the act's tables,
/// only the `columns` exist, unless that is empty.
///
/// The inner error holds the faults of the act. The outer one means that the database was
/// unavailable.
pub async fn read_act(
    file: &[u8],
    database: &dyn Database,
    columns: &Columns,
) -> anyhow::Result<Result<Act, Faults>> {
    let mut catalog = database.catalog().await.context("cannot read the database's tables")?;
    let mut definitions = introspect::definitions(database)
        .await
        .context("cannot read the database's views and triggers")?;
    for (schema, name) in hide_later_columns(&mut catalog, columns) {
        definitions.add(schema, name, Definition::HiddenIndex, database.dialect());
    }
    Ok(Act::load_with(file, catalog, definitions, database.dialect()))
}

/// Has the database run each rule's SQL on no rows.
///
/// The inner error lists the act's faults, such as rules that the database rejects. The outer error
/// means that the database was unavailable, which says nothing about the act.
pub async fn try_rules(
    act: &Act,
    transaction: &mut dyn Transaction,
) -> Result<Result<(), Faults>, Failure> {
    let probes = match act.probes() {
        Ok(probes) => probes,
        Err(faults) => return Ok(Err(faults)),
    };
    let mut rejected = Vec::new();
    transaction.script("SAVEPOINT probes").await?;
    for Probe { sql, rule, place } in probes {
        let Err(failure) = transaction.all(&sql).await else { continue };
        if matches!(failure.cause, Cause::Unreachable | Cause::Conflict) {
            return Err(failure);
        }
        rejected.push((place, format!("The database rejects the SQL of `{rule}`: {failure}")));
        // On PostgreSQL an error aborts the transaction, and every later probe would fail too.
        transaction.script("ROLLBACK TO SAVEPOINT probes").await?;
    }
    Ok(if rejected.is_empty() { Ok(()) } else { Err(act.faults(rejected)) })
}

/// Returns the present columns of the act's tables, to be stored with the act.
///
/// The default schema is stored under an empty name, since a restored database need not keep its
/// name.
pub(super) fn columns_of(act: &Act) -> Columns {
    let mut columns = Columns::new();
    for table in act.tables() {
        let schema = if table.schema == act.default_schema() { "" } else { &table.schema };
        let names = table.columns.iter().map(|column| column.name.clone()).collect();
        columns.entry(schema.to_owned()).or_default().insert(table.name.clone(), names);
    }
    columns
}

/// Removes from `catalog` the columns that the act's tables have gained since `columns` were
/// stored, and the indexes on them. Returns the schema and name of each table that has such an
/// index.
///
/// Otherwise a permission on `*` would come to cover a column that the official never saw.
fn hide_later_columns(catalog: &mut Catalog, columns: &Columns) -> Vec<(String, String)> {
    let mut with_hidden_index = Vec::new();
    for table in &mut catalog.tables {
        let schema = if table.schema == catalog.default_schema { "" } else { &table.schema };
        let Some(known) = columns.get(schema).and_then(|tables| tables.get(&table.name)) else {
            continue;
        };
        // A column can be added between others, so those that remain are numbered anew.
        let kept = table.columns.iter().filter(|column| known.contains(&column.name));
        table.columns = kept
            .enumerate()
            .map(|(position, column)| Arc::new(Column { position, ..(**column).clone() }))
            .collect();
        let renumbered = |(column, position): (&Arc<Column>, usize)| {
            table
                .column(&column.name)
                .cloned()
                .unwrap_or_else(|| Arc::new(Column { position, ..(**column).clone() }))
        };
        table.key = table.key.iter().zip(table.columns.len()..).map(renumbered).collect();
        let count = table.indexes.len();
        table
            .indexes
            .retain(|index| index.columns.iter().flatten().all(|name| known.contains(name)));
        if table.indexes.len() < count {
            with_hidden_index.push((table.schema.clone(), table.name.clone()));
        }
    }
    with_hidden_index
}
