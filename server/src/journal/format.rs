//! Creates the gateway's own tables, and upgrades them to the present format.
//!
//! The table `secss_format` holds the version, which is the number of the backend's migration
//! scripts that have run. A gateway calls [`migrate`] when it starts, and commands call
//! [`check_format`].

use std::time::Duration;

use anyhow::{Context, ensure};

use crate::database::{Access, Cause, Database, Failure, Transaction};

/// How often a migration is tried. Gateways that start together collide while they create the
/// tables.
const ATTEMPTS: u32 = 8;

/// Brings the gateway's tables to the present format, and creates them if there are none. Fails if
/// they are in a newer format than this program knows.
pub async fn migrate(database: &dyn Database) -> anyhow::Result<()> {
    for _ in 1..ATTEMPTS {
        match upgrade(database).await {
            Err(error) if error.downcast_ref::<Failure>().is_some_and(may_be_collision) => {
                tokio::time::sleep(Duration::from_millis(fastrand::u64(20..200))).await;
            }
            _ => break,
        }
    }
    // This last call reports any lasting error, and changes nothing if the loop succeeded.
    upgrade(database).await.context("cannot prepare the tables secss_*")?;
    // Only the tables' owner can label them, and gateways that start together write the same label.
    if let Err(failure) = database.label_own_tables().await {
        tracing::debug!("cannot label the tables secss_*: {failure}");
    }
    Ok(())
}

/// Fails unless the gateway's tables exist and are in the present format. Commands call this, and
/// leave migrating to a gateway.
pub async fn check_format(database: &dyn Database) -> anyhow::Result<()> {
    let version = version(database).await.context("cannot read the tables secss_*")?;
    ensure!(version > 0, "this database has no journal; check --database");
    ensure!(
        version == database.backend_sql().migrations.len(),
        "the journal is in the older format {version}; start `secss serve` once, which upgrades it"
    );
    Ok(())
}

/// Returns whether the gateway's tables exist in the present format. Fails if they cannot be read,
/// or are in a newer format.
pub async fn has_served(database: &dyn Database) -> anyhow::Result<bool> {
    let version = version(database).await.context("cannot read the tables secss_*")?;
    Ok(version == database.backend_sql().migrations.len())
}

/// Returns whether a failure could come from another gateway running the same migration.
fn may_be_collision(failure: &Failure) -> bool {
    matches!(failure.cause, Cause::Conflict | Cause::Unique | Cause::Rejected)
}

/// Runs the migrations that are pending. If there are none it creates nothing, so a gateway then
/// needs no privilege to create tables.
async fn upgrade(database: &dyn Database) -> anyhow::Result<()> {
    database.prepare_to_serve().await?;
    let version = version(database).await?;
    let Some(pending @ [_, ..]) = database.backend_sql().migrations.get(version..) else {
        return Ok(());
    };
    let mut transaction = begin_in_own_schema(database, Access::Schema).await?;
    if version == 0 {
        let table =
            "CREATE TABLE IF NOT EXISTS secss_format (version INTEGER NOT NULL PRIMARY KEY)";
        transaction.script(table).await?;
    }
    for migration in pending {
        transaction.script(migration).await?;
    }
    Ok(transaction.commit().await?)
}

/// Returns the format of the gateway's tables, or 0 if there are none. Fails if the format is newer
/// than this program knows.
async fn version(database: &dyn Database) -> anyhow::Result<usize> {
    let mut transaction = begin_in_own_schema(database, Access::Read).await?;
    let rows = transaction.rows(&["SELECT max(version) FROM secss_format"], Vec::new()).await;
    let _ = transaction.rollback().await;
    let version = match rows {
        Err(failure) if failure.cause == Cause::Missing => 0,
        rows => rows?.first_mut().and_then(|row| row.number()).unwrap_or_default(),
    };
    let known = database.backend_sql().migrations.len();
    ensure!(
        version <= known as u64,
        "they are in format {version}, and this version of secss knows formats up to {known}; upgrade it"
    );
    Ok(version as usize)
}

/// Begins a transaction that sees no other registry's tables, even while this one has none.
async fn begin_in_own_schema(
    database: &dyn Database,
    access: Access,
) -> Result<Box<dyn Transaction>, Failure> {
    let mut transaction = database.begin(access).await?;
    if let Some(statement) = database.own_schema_statement() {
        transaction.script(&statement).await?;
    }
    Ok(transaction)
}
