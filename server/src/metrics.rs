//! Counts what one registry does, for the operator's monitoring.
//!
//! The gateway, the sealer and the reloader report here, and `/metrics` serves the text. No label
//! comes from a request, so a signer can neither put data in the metrics nor make them grow without
//! bound.

use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

/// The counters and gauges of one registry.
pub(crate) struct Metrics {
    /// The Prometheus library's list of metrics, which is not a registry in SecSS's sense.
    registry: Registry,
    requests: Family<[(&'static str, String); 1], Counter>,
    request_seconds: Histogram,
    sealed_entries: Gauge,
    sealed_at: Gauge,
    act_serial: Gauge,
    /// Counts the rounds of sealing that failed.
    pub seal_failures: Counter,
    /// Counts the failures to load a new act or new revocation lists.
    pub reload_failures: Counter,
}

impl Metrics {
    /// Creates and registers all the metrics, each at zero.
    pub fn new() -> Self {
        let mut metrics = Self {
            registry: Registry::with_prefix("secss"),
            request_seconds: Histogram::new(exponential_buckets(0.0005, 2.0, 15)),
            requests: Family::default(),
            sealed_entries: Gauge::default(),
            sealed_at: Gauge::default(),
            act_serial: Gauge::default(),
            seal_failures: Counter::default(),
            reload_failures: Counter::default(),
        };
        let registry = &mut metrics.registry;
        registry.register(
            "requests",
            "Replies, by `ok` or the error's code",
            metrics.requests.clone(),
        );
        registry.register(
            "request_duration_seconds",
            "From a request's body to its reply",
            metrics.request_seconds.clone(),
        );
        registry.register(
            "journal_sealed_entries",
            "The size of the latest checkpoint",
            metrics.sealed_entries.clone(),
        );
        registry.register(
            "journal_sealed_timestamp_seconds",
            "When sealing last caught up",
            metrics.sealed_at.clone(),
        );
        registry.register(
            "journal_seal_failures",
            "Rounds of sealing that failed",
            metrics.seal_failures.clone(),
        );
        registry.register(
            "act_serial",
            "The serial of the act in force, or 0",
            metrics.act_serial.clone(),
        );
        registry.register(
            "reload_failures",
            "Acts and revocation lists that were not taken up",
            metrics.reload_failures.clone(),
        );
        metrics
    }

    /// Counts a reply under `code`, which is `ok` or an error's code, with the time that it took.
    pub fn answered(&self, code: String, elapsed: Duration) {
        self.requests.get_or_create(&[("code", code)]).inc();
        self.request_seconds.observe(elapsed.as_secs_f64());
    }

    /// Records that sealing has just caught up, at a checkpoint of `size` entries.
    pub fn sealed(&self, size: u64) {
        self.sealed_entries.set(size.cast_signed());
        self.sealed_at.set(jiff::Timestamp::now().as_second());
    }

    /// Records the serial of the act in force, or 0 if it has none.
    pub fn in_force(&self, serial: Option<u64>) {
        self.act_serial.set(serial.unwrap_or_default().try_into().unwrap_or(i64::MAX));
    }

    /// Returns all the metrics in the OpenMetrics text format.
    pub fn text(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)?;
        Ok(text)
    }
}
