//! Stores what guards remember between requests.
//!
//! The state lives in the database, so that all gateways of a registry share it. [`usage`] counts
//! requests for `Quota` and `Apart`, and [`deeds`] records who did what for `Separation`. This file
//! decides whom a request counts against, and creates the keys of tokens.

pub mod deeds;
pub mod usage;

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv6Addr};

use secss_engine::{Value, Variables};
use secss_signing::random;

use crate::database::{Database, Transaction};

/// A script that gives a rehearsal guard state of its own, with no usage, no deeds and fixed keys
/// for tokens. It creates temporary tables that hide the real ones.
pub const BLANK: &str = include_str!("blank.sql");

const INTO_SECRETS: &str = "INTO secss_secrets (number, outer_key, inner_key) VALUES (1, ?, ?)";

/// The identities, key and address that quotas and separations count a request against.
pub struct Principals {
    /// The signer's identity, the hash of the signer's key, and under a mandate the client's
    /// identity. The key is included so that a renewed certificate does not escape what was
    /// recorded under the old one. An unsigned read has only its address here.
    all: BTreeSet<String>,
    /// The sender's address as [`address_key`] gives it, for quotas that count by address.
    address: String,
}

impl Principals {
    /// Returns the principals of a request. `key` is the hash of the signer's public key, or `None`
    /// if the request is unsigned.
    pub fn of(variables: &Variables, key: Option<String>, address: IpAddr) -> Self {
        let address = address_key(address);
        let identities = variables.identity.iter().chain(&variables.agent).cloned();
        Self { all: identities.chain([key.unwrap_or_else(|| address.clone())]).collect(), address }
    }
}

/// Returns the text under which an address is counted. An IPv6 address is cut to its /64, because
/// one subscriber has all of those addresses and could otherwise use a new one for each request.
pub fn address_key(address: IpAddr) -> String {
    match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).to_string(),
        IpAddr::V4(address) => address.to_string(),
    }
}

/// Creates the two random keys from which tokens are computed. Keys that exist are kept, so that
/// all gateways give the same tokens.
pub async fn make_secrets(database: &dyn Database) -> anyhow::Result<()> {
    Ok(database.add(INTO_SECRETS, &random_keys()?).await.map(drop)?)
}

/// Adds such keys within a rehearsal's transaction, unless there are some.
pub async fn add_secrets(transaction: &mut dyn Transaction) -> anyhow::Result<()> {
    if transaction.number("SELECT count(*) FROM secss_secrets", Vec::new()).await? == Some(0) {
        transaction.add(INTO_SECRETS, random_keys()?.into()).await?;
    }
    Ok(())
}

fn random_keys() -> anyhow::Result<[Value; 2]> {
    Ok([random::<32>()?, random::<32>()?].map(|key| Value::Text(hex::encode(key))))
}
