//! The version of the gateway's tables, and the migrations that raise it.

use std::time::Duration;

use anyhow::ensure;
use secss_engine::{Sql, Value};
use secss_shared::certificate::Certificate;

use crate::database::{Access, Budget, Cause, Database, Failure};

/// Gateways that start together on an empty database collide while they create the tables.
const ATTEMPTS: u32 = 8;

pub(super) async fn prepare(
    database: &dyn Database,
    certificate: &Certificate,
) -> anyhow::Result<()> {
    for _ in 1..ATTEMPTS {
        match migrate(database, certificate).await {
            Err(error) if error.downcast_ref::<Failure>().is_some_and(may_be_collision) => {
                tokio::time::sleep(Duration::from_millis(fastrand::u64(20..200))).await;
            }
            done => return done,
        }
    }
    migrate(database, certificate).await
}

fn may_be_collision(failure: &Failure) -> bool {
    matches!(failure.cause, Cause::Conflict | Cause::Unique | Cause::Rejected)
}

/// Once the tables are up to date this creates nothing, and so needs no privilege to.
async fn migrate(database: &dyn Database, certificate: &Certificate) -> anyhow::Result<()> {
    let words = database.words();
    let version = version(database).await?;
    let known = words.migrations.len();
    ensure!(
        version <= known,
        "they are in format {version}, and this version of secss knows formats up to {known}; upgrade it"
    );

    let mut transaction = database.begin(Access::Journal).await?;
    if version == 0 {
        transaction
            .script(
                "CREATE TABLE IF NOT EXISTS secss_format (version INTEGER NOT NULL PRIMARY KEY)",
            )
            .await?;
    }
    for migration in words.migrations.iter().skip(version) {
        transaction.script(migration).await?;
    }
    let values = vec![Value::Text(certificate.identity()), Value::Text(certificate.pem())];
    transaction.execute(&Sql::fixed(words.add_certificate, values)).await?;
    Ok(transaction.commit().await?)
}

async fn version(database: &dyn Database) -> Result<usize, Failure> {
    let mut transaction = database.begin(Access::Journal).await?;
    let answer = transaction
        .query(
            &Sql::fixed("SELECT max(version) FROM secss_format", Vec::new()),
            &mut Budget::unlimited(),
        )
        .await;
    transaction.rollback().await?;
    match answer.map(|answer| answer.rows.into_iter().flatten().next()) {
        Ok(Some(Value::Integer(version))) => Ok(usize::try_from(version).unwrap_or(usize::MAX)),
        Err(failure) if failure.cause != Cause::Missing => Err(failure),
        _ => Ok(0),
    }
}
