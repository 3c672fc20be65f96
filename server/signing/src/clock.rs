//! Converts instants to the form in which certificates and signatures state them.

use std::time::Duration;

use jiff::Timestamp;

/// Returns the time from the start of 1970 to `instant`, or zero for an earlier instant.
pub fn since_1970(instant: Timestamp) -> Duration {
    instant.as_duration().try_into().unwrap_or_default()
}
