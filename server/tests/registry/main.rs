//! Drives the real binary, over HTTP, on private SQLite, PostgreSQL and MariaDB databases.
#![cfg(test)]

/// Makes one test for each backend of each of these functions.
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
mod protocol;
mod released;
mod scripts;
mod starting;
mod tampering;
mod toolkit;
mod trust;
