//! Finds the warnings about an act that has loaded, for `secss act check` and for the gateway's
//! log.

use anyhow::Context;
use jiff::Timestamp;
use secss_engine::review::{Members, Warning};
use secss_engine::{Act, Value};

use crate::database::{Access, Database};

/// Returns the act's warnings on this database, including those that it waives.
pub async fn warnings(act: &Act, database: &dyn Database) -> anyhow::Result<Vec<Warning>> {
    Ok(act.warnings(&act.side_effects(), &members(act, database).await?))
}

/// Logs each warning that the act does not waive, for an operator whose official never ran the
/// check.
pub(super) async fn log_warnings(act: &Act, database: &dyn Database) {
    // Without the members of live roles, only `empty_role` goes unnoticed.
    let members = members(act, database).await.unwrap_or_default();
    for Warning { concern, about, place, message, waived, .. } in
        act.warnings(&act.side_effects(), &members)
    {
        if waived.is_none() {
            tracing::warn!(
                code = concern.code(),
                about,
                line = place.line,
                warning = message,
                "the act has a weakness"
            );
        }
    }
}

/// Queries the database for the identities that hold each live role at present.
///
/// A role whose query cannot be run without knowing the signer is left out.
pub async fn members(act: &Act, database: &dyn Database) -> anyhow::Result<Members> {
    let mut members = Members::new();
    let mut transaction = database.begin(Access::Read).await?;
    for (role, sql) in act.member_queries(Timestamp::now())? {
        let rows =
            transaction.all(&sql).await.with_context(|| format!("cannot list the role {role}"))?;
        let identities = rows.into_iter().flatten().filter_map(|value| match value {
            Value::Text(identity) => Some(identity.trim_end().to_owned()),
            _ => None,
        });
        members.entry(role.clone()).or_default().extend(identities);
    }
    transaction.rollback().await?;
    Ok(members)
}
