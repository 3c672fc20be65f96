//! Tests one registry on several gateways and database servers, some of which are killed under
//! load.
//!
//! `postgres` and `galera` each build a cluster, and `contest` supplies the load and the checks.
//! `make test-cluster` runs these tests, which `make test` leaves out.
#![cfg(test)]

mod contest;
mod galera;
#[path = "../registry/kit/mod.rs"]
#[allow(dead_code, unused_imports, reason = "the other tests use the rest")]
mod kit;
mod postgres;

/// Returns a port on the loopback address that is free at this moment.
fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}
