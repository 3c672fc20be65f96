//! Tests the real `secss` binary over HTTP, on private SQLite, PostgreSQL and MariaDB databases.
//!
//! `kit` starts the database servers and the gateways. Each other module tests one subject, which
//! its header names. A function listed in `on_every_backend!` runs once on each backend.
#![cfg(test)]

/// Turns each listed function, which takes a `Backend`, into three tests: `NAME::sqlite`,
/// `NAME::postgres` and `NAME::mariadb`.
macro_rules! on_every_backend {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use crate::kit::Backend;

            #[test]
            fn sqlite() {
                super::$name(Backend::Sqlite);
            }

            #[test]
            fn postgres() {
                super::$name(Backend::Postgres);
            }

            #[test]
            fn mariadb() {
                super::$name(Backend::MariaDb);
            }
        }
    )*};
}

mod acts;
mod client;
mod courtesy;
mod crashes;
mod deadlocks;
mod evidence;
mod faults;
mod generated;
mod guards;
mod journal;
mod kit;
mod language;
mod limits;
mod monitoring;
mod own_objects;
mod protocol;
mod released;
mod scripts;
mod starting;
mod tampering;
mod toolkit;
mod trust;
