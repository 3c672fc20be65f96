//! Finds the address that a request came from, and limits how many requests each address sends a
//! second.
//!
//! The address is the connection's peer or, behind a trusted proxy, comes from `X-Forwarded-For`.
//! Quotas and the act's rules see the same address.

use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU32;
use std::time::Duration;

use axum::http::HeaderMap;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use ipnet::IpNet;
use secss_shared::{Code, Refusal};

/// The rate of each address, and the proxies that are trusted to report addresses.
pub(crate) struct RateLimit {
    proxies: Vec<IpNet>,
    /// The recent requests of each address, or `None` if there is no limit.
    limiter: Option<DefaultKeyedRateLimiter<IpAddr>>,
}

impl RateLimit {
    /// Allows each address `rate_limit` requests a second, or any number if that is 0.
    pub fn new(rate_limit: u32, proxies: Vec<IpNet>) -> Self {
        let limiter =
            NonZeroU32::new(rate_limit).map(|rate| RateLimiter::keyed(Quota::per_second(rate)));
        Self { proxies, limiter }
    }

    /// Periodically forgets the addresses that have gone quiet, so that the limiter's memory does
    /// not grow without bound. Returns only if there is no limit.
    pub(super) async fn forget_old_addresses(&self) {
        while let Some(limiter) = &self.limiter {
            tokio::time::sleep(Duration::from_secs(10)).await;
            limiter.retain_recent();
            limiter.shrink_to_fit();
        }
    }

    /// Returns the address of the client behind any trusted proxies.
    ///
    /// `X-Forwarded-For` is read from its end, and only a trusted proxy is believed about the
    /// address before it. A client can write anything in the header, and could otherwise choose its
    /// own address to escape the limits.
    pub(super) fn origin(&self, peer: IpAddr, headers: &HeaderMap) -> IpAddr {
        let lines = headers.get_all("x-forwarded-for").into_iter().rev();
        let mut hops =
            lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b',')).map(parse_hop);
        let mut origin = peer;
        while self.proxies.iter().any(|proxy| proxy.contains(&origin))
            && let Some(Some(previous)) = hops.next()
        {
            origin = previous;
        }
        origin
    }

    /// Counts a request from `origin`, and refuses it with `rate_limited` if the address is over
    /// its rate.
    pub(super) fn check_rate(&self, origin: IpAddr) -> Result<(), Refusal> {
        if self.limiter.as_ref().is_some_and(|limiter| limiter.check_key(&origin).is_err()) {
            return Err(Code::RateLimited.because(
                "Too many requests have come from this address. Send the same one again in a second.",
            ));
        }
        Ok(())
    }
}

/// Reads one address of `X-Forwarded-For`, with or without the port that some proxies add.
fn parse_hop(hop: &[u8]) -> Option<IpAddr> {
    let hop = std::str::from_utf8(hop).ok()?.trim();
    let address = hop
        .trim_matches(['[', ']'])
        .parse()
        .or_else(|_| hop.parse().map(|socket: SocketAddr| socket.ip()));
    address.ok().map(|address: IpAddr| address.to_canonical())
}
