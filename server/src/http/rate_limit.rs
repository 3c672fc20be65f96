//! Finds the address that a request came from, and limits how many each address sends a second.

use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU32;
use std::time::Duration;

use axum::http::HeaderMap;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use ipnet::IpNet;
use secss_shared::{Code, Refusal};

pub(crate) struct RateLimit {
    proxies: Vec<IpNet>,
    limiter: Option<DefaultKeyedRateLimiter<IpAddr>>,
}

impl RateLimit {
    pub fn new(rate_limit: u32, proxies: Vec<IpNet>) -> Self {
        let limiter =
            NonZeroU32::new(rate_limit).map(|rate| RateLimiter::keyed(Quota::per_second(rate)));
        Self { proxies, limiter }
    }

    pub(super) async fn forget_old_addresses(&self) {
        while let Some(limiter) = &self.limiter {
            tokio::time::sleep(Duration::from_secs(10)).await;
            limiter.retain_recent();
            limiter.shrink_to_fit();
        }
    }

    /// Each trusted proxy is believed about the address before it, and nobody else is.
    pub(super) fn origin(&self, peer: IpAddr, headers: &HeaderMap) -> IpAddr {
        let lines = headers.get_all("x-forwarded-for").into_iter().rev();
        let mut hops =
            lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b',')).map(address);
        let mut origin = peer;
        while self.proxies.iter().any(|proxy| proxy.contains(&origin))
            && let Some(Some(before)) = hops.next()
        {
            origin = before;
        }
        origin
    }

    pub(super) fn check_rate(&self, origin: IpAddr) -> Result<(), Refusal> {
        match self.limiter.as_ref().is_some_and(|limiter| limiter.check_key(&origin).is_err()) {
            false => Ok(()),
            true => Err(Code::RateLimited.because(
                "Too many requests have come from this address. Send the same one again in a second.",
            )),
        }
    }
}

/// Some proxies add the port.
fn address(hop: &[u8]) -> Option<IpAddr> {
    let hop = std::str::from_utf8(hop).ok()?.trim();
    let address =
        hop.trim_matches(['[', ']']).parse().or_else(|_| hop.parse().map(|it: SocketAddr| it.ip()));
    address.ok().map(|address: IpAddr| address.to_canonical())
}
