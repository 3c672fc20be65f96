//! Turns the errors of the database drivers into a [`Failure`].
//!
//! Each backend's `cause` function maps its error codes to a [`Cause`]. The driver's message
//! becomes the failure's detail.

use sqlx::mysql::MySqlDatabaseError;
use sqlx::postgres::PgDatabaseError;

use super::{Cause, Failure, mariadb, postgres, sqlite};

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        let cause = match &error {
            sqlx::Error::Database(error) => match (
                error.try_downcast_ref::<PgDatabaseError>(),
                error.try_downcast_ref::<MySqlDatabaseError>(),
            ) {
                (Some(error), _) => postgres::cause(error.code()),
                (_, Some(error)) => {
                    mariadb::cause(error.number(), error.code().unwrap_or_default())
                }
                _ => Cause::Unreachable,
            },
            sqlx::Error::ColumnDecode { .. } | sqlx::Error::Decode(_) | sqlx::Error::Encode(_) => {
                Cause::Evaluation
            }
            _ => Cause::Unreachable,
        };
        let detail = error
            .as_database_error()
            .map_or_else(|| error.to_string(), |error| error.message().to_owned());
        Self { cause, detail }
    }
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        let (code, detail) = match error {
            rusqlite::Error::SqlInputError { error, msg, .. } => (error.extended_code, msg),
            rusqlite::Error::SqliteFailure(error, message) => {
                (error.extended_code, message.unwrap_or_else(|| error.to_string()))
            }
            // The driver's own errors have no result code, and count as `SQLITE_ERROR`.
            other => (1, other.to_string()),
        };
        Self { cause: sqlite::cause(code, &detail), detail }
    }
}
