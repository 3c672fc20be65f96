//! What guards remember between requests. It lives in the database, where all gateways share it.

pub mod deeds;
pub mod usage;

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv6Addr};

use secss_engine::{Value, Variables};
use secss_signing::random;

use crate::database::Database;

/// Gives one transaction a ledger of its own, with nothing in it.
pub const BLANK: &str = include_str!("blank.sql");

/// Whom a request binds.
pub struct Principals {
    /// The signer's identity and key, so that a renewed certificate starts no new life, and the
    /// client under a mandate. For an unsigned read, the address.
    all: BTreeSet<String>,
    address: String,
}

impl Principals {
    /// `key` is the hash of the signer's public key.
    pub fn of(variables: &Variables, key: Option<String>, address: IpAddr) -> Self {
        let address = subscriber(address);
        let named = variables.identity.iter().chain(&variables.agent).cloned();
        Self { all: named.chain([key.unwrap_or_else(|| address.clone())]).collect(), address }
    }
}

/// One subscriber has all the addresses of a /64.
pub fn subscriber(address: IpAddr) -> String {
    match address {
        IpAddr::V6(own) => Ipv6Addr::from_bits(own.to_bits() >> 64 << 64).to_string(),
        IpAddr::V4(own) => own.to_string(),
    }
}

/// Makes the keys of tokens, unless a gateway has done so.
pub async fn make_secrets(database: &dyn Database) -> anyhow::Result<()> {
    let keys = [random::<32>()?, random::<32>()?].map(|key| Value::Text(hex::encode(key)));
    let into = "INTO secss_secrets (number, outer_key, inner_key) VALUES (1, ?, ?)";
    Ok(database.add(into, &keys).await.map(drop)?)
}
