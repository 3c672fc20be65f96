//! Turns the database drivers' errors into a [`Failure`], by each backend's own table of codes.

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
                _ => Cause::Away,
            },
            sqlx::Error::ColumnDecode { .. } | sqlx::Error::Decode(_) | sqlx::Error::Encode(_) => {
                Cause::Evaluation
            }
            _ => Cause::Away,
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
            other => (1, other.to_string()),
        };
        Self { cause: sqlite::cause(code, &detail), detail }
    }
}
