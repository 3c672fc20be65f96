//! What an operator's monitoring reads. No label comes from a request.

use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

pub(crate) struct Metrics {
    registry: Registry,
    requests: Family<[(&'static str, String); 1], Counter>,
    seconds: Histogram,
    entries: Gauge,
    sealed_at: Gauge,
    serial: Gauge,
    pub seal_failures: Counter,
    pub reload_failures: Counter,
}

impl Metrics {
    pub fn new() -> Self {
        let (requests, entries, sealed_at, serial, seal_failures, reload_failures) =
            Default::default();
        let mut it = Self {
            registry: Registry::with_prefix("secss"),
            seconds: Histogram::new(exponential_buckets(0.0005, 2.0, 15)),
            requests,
            entries,
            sealed_at,
            serial,
            seal_failures,
            reload_failures,
        };
        let all = &mut it.registry;
        all.register("requests", "Replies, by `ok` or the error's code", it.requests.clone());
        all.register(
            "request_duration_seconds",
            "From a request's body to its reply",
            it.seconds.clone(),
        );
        all.register(
            "journal_sealed_entries",
            "The size of the latest checkpoint",
            it.entries.clone(),
        );
        all.register(
            "journal_sealed_timestamp_seconds",
            "When sealing last caught up",
            it.sealed_at.clone(),
        );
        all.register(
            "journal_seal_failures",
            "Rounds of sealing that failed",
            it.seal_failures.clone(),
        );
        all.register("act_serial", "The serial of the act in force, or 0", it.serial.clone());
        all.register(
            "reload_failures",
            "Acts and revocation lists that were not taken up",
            it.reload_failures.clone(),
        );
        it
    }

    pub fn answered(&self, code: String, took: Duration) {
        self.requests.get_or_create(&[("code", code)]).inc();
        self.seconds.observe(took.as_secs_f64());
    }

    pub fn sealed(&self, size: u64) {
        self.entries.set(size.cast_signed());
        self.sealed_at.set(jiff::Timestamp::now().as_second());
    }

    pub fn in_force(&self, serial: Option<u64>) {
        self.serial.set(serial.unwrap_or_default().try_into().unwrap_or(i64::MAX));
    }

    /// In OpenMetrics' text form.
    pub fn text(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)?;
        Ok(text)
    }
}
