//! Provides private databases, signers and running gateways to the tests and the benchmarks.
//!
//! A test asks a `Backend` for an empty `Database`, gives that and an act to a `Gateway`, and
//! checks each `Answer`. Setup that fails panics. This file has small acts and pieces of SQL, and
//! the other files have the rest:
//!
//! - `server` runs the database servers.
//! - `database` connects to a database directly, bypassing the gateway.
//! - `gateway` runs `secss serve` and sends it requests.
//! - `command` runs the other commands of `secss`.
//! - `clinic` is a sample registry with a short journal.

mod clinic;
mod command;
mod database;
mod gateway;
mod server;

use std::process::Command;
use std::time::{Duration, Instant};

pub use clinic::{SECRET, clinic, clinic_act, clinic_with_history};
pub use database::Database;
pub use gateway::{ANA, Answer, BOR, Gateway, body_of, client, signed, unsigned};
pub use server::{Backend, Server};

/// Returns an act that lets everybody read and write every field of `tables`.
pub fn open_act(tables: &[&str]) -> String {
    let grant =
        r#"<Field name="*"><Permission user="anon" type="SELECT/INSERT/UPDATE/DELETE"/></Field>"#;
    let tables: String =
        tables.iter().map(|name| format!(r#"<Table name="{name}">{grant}</Table>"#)).collect();
    act("", &tables)
}

/// Returns an act for the registry `test`, given the XML of its `Restriction` and `Table` elements.
pub fn act(restrictions: &str, tables: &str) -> String {
    format!(
        r#"<Configuration registry="test"><Restrictions>{restrictions}</Restrictions>
        <Permissions><Schema name="registry">{tables}</Schema></Permissions></Configuration>"#
    )
}

/// Creates the table `tally`, with one row in which `n` is 0, and returns a gateway that is not yet
/// started. Its act lets everybody read and write the table.
pub fn tally(database: Database) -> Gateway {
    database.run(
        "CREATE TABLE tally (id INTEGER PRIMARY KEY, n INTEGER); INSERT INTO tally VALUES (1, 0)",
    );
    Gateway::new(database, open_act(&["tally"]))
}

/// A write that adds 1 to `tally.n`, so that `n` shows how often the write took effect.
pub const STEP: &str = "UPDATE tally SET n = n + 1";

/// A sub-query that runs for far longer than any time limit.
pub const SLOW: &str =
    "(WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 900)
    SELECT count(*) FROM n a, n b, n c, n d WHERE a.i + b.i + c.i + d.i > 0)";

/// Returns an expression that raises an error where `condition` holds, and is otherwise positive.
pub fn fails_where(backend: Backend, condition: &str) -> String {
    let flag = format!("CASE WHEN {condition} THEN 1 ELSE 0 END");
    match backend {
        Backend::Sqlite => format!("abs(-9223372036854775807 - {flag})"),
        Backend::Postgres | Backend::MariaDb => format!("(9223372036854775807 + {flag})"),
    }
}

/// Returns a `WITH` clause that defines `numbers (i)` as the numbers from 1 to `last`.
pub fn numbers(last: usize) -> String {
    format!(
        "WITH RECURSIVE numbers (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < {last})"
    )
}

/// Polls `holds` until it returns true. After 40 seconds it panics, naming `what` was awaited.
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(40);
    while !holds() {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Runs `openssl` in `folder` and returns whether it succeeded. `words` is split at whitespace, so
/// no argument can contain a space.
pub fn openssl(folder: &std::path::Path, words: &str) -> bool {
    Command::new("openssl")
        .args(words.split_whitespace())
        .current_dir(folder)
        .output()
        .unwrap()
        .status
        .success()
}
