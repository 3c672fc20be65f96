//! The version of the gateway's tables, and the migrations that raise it.

use std::time::Duration;

use anyhow::{Context, ensure};

use crate::database::{Access, Cause, Database, Failure};

/// Gateways that start together collide while they create the tables.
const ATTEMPTS: u32 = 8;

pub async fn migrate(database: &dyn Database) -> anyhow::Result<()> {
    for _ in 1..ATTEMPTS {
        match raise(database).await {
            Err(error) if error.downcast_ref::<Failure>().is_some_and(may_be_collision) => {
                tokio::time::sleep(Duration::from_millis(fastrand::u64(20..200))).await;
            }
            _ => break,
        }
    }
    raise(database).await.context("cannot prepare the tables secss_*")
}

/// For commands, which leave migrating to a gateway.
pub async fn check_format(database: &dyn Database) -> anyhow::Result<()> {
    let version = version(database).await.context("cannot read the tables secss_*")?;
    ensure!(version > 0, "this database has no journal; check --database");
    ensure!(
        version == database.backend_sql().migrations.len(),
        "the journal is in the older format {version}; start `secss serve` once, which upgrades it"
    );
    Ok(())
}

fn may_be_collision(failure: &Failure) -> bool {
    matches!(failure.cause, Cause::Conflict | Cause::Unique | Cause::Rejected)
}

/// Once the tables are up to date this creates nothing, and so needs no privilege to.
async fn raise(database: &dyn Database) -> anyhow::Result<()> {
    database.prepare_to_serve().await?;
    let version = version(database).await?;
    let Some(due @ [_, ..]) = database.backend_sql().migrations.get(version..) else {
        return Ok(());
    };
    let mut transaction = database.begin(Access::Schema).await?;
    if version == 0 {
        let table =
            "CREATE TABLE IF NOT EXISTS secss_format (version INTEGER NOT NULL PRIMARY KEY)";
        transaction.script(table).await?;
    }
    for migration in due {
        transaction.script(migration).await?;
    }
    Ok(transaction.commit().await?)
}

async fn version(database: &dyn Database) -> anyhow::Result<usize> {
    let rows = database.rows(Access::Read, &["SELECT max(version) FROM secss_format"], Vec::new());
    let version = match rows.await {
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
