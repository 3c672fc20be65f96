//! One registry on several machines' worth of processes, some of which are killed under load.
#![cfg(test)]

mod contest;
mod galera;
#[path = "../registry/kit/mod.rs"]
#[allow(dead_code, unused_imports, reason = "the other tests use the rest")]
mod kit;
mod postgres;

fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}
