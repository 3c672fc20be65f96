//! What the tests stand on: private databases, signers and a running gateway.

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

/// An act that lets everybody do everything with these tables.
pub fn open_act(tables: &[&str]) -> String {
    let grant =
        r#"<Field name="*"><Permission user="anon" type="SELECT/INSERT/UPDATE/DELETE"/></Field>"#;
    let tables: String =
        tables.iter().map(|name| format!(r#"<Table name="{name}">{grant}</Table>"#)).collect();
    act("", &tables)
}

pub fn act(restrictions: &str, tables: &str) -> String {
    format!(
        r#"<Configuration registry="test"><Restrictions>{restrictions}</Restrictions>
        <Permissions><Schema name="registry">{tables}</Schema></Permissions></Configuration>"#
    )
}

/// A registry with one table `tally` of one row, in which `n` is 0.
pub fn tally(database: Database) -> Gateway {
    database.run(
        "CREATE TABLE tally (id INTEGER PRIMARY KEY, n INTEGER); INSERT INTO tally VALUES (1, 0)",
    );
    Gateway::new(database, open_act(&["tally"]))
}

pub const STEP: &str = "UPDATE tally SET n = n + 1";

/// The numbers from 1 to `last`, as the common table `numbers (i)`.
pub fn numbers(last: usize) -> String {
    format!(
        "WITH RECURSIVE numbers (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < {last})"
    )
}

pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(40);
    while !holds() {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Runs `openssl` in a folder, with words that hold no spaces, and says whether it succeeded.
pub fn openssl(folder: &std::path::Path, words: &str) -> bool {
    Command::new("openssl")
        .args(words.split_whitespace())
        .current_dir(folder)
        .output()
        .unwrap()
        .status
        .success()
}
