//! Converts between the times in certificates and signatures, and durations since the start of 1970.

use std::time::Duration;

use der::{DateTime, Tag};
use x509_cert::time::Time;

use super::encoded::Encoded;

/// Reads a UTCTime or a GeneralizedTime. Any time before 1970 counts as the start of 1970.
pub(super) fn read(time: Encoded<'_>) -> der::Result<Duration> {
    // `der` has no dates before 1970, and some certificates are valid from 1950 or from 1601.
    let digits = time.content.strip_suffix(b"Z").filter(|all| all.iter().all(u8::is_ascii_digit));
    let is_before_1970 = match (time.tag(), digits) {
        (Tag::UtcTime, Some(digits @ [b'5' | b'6', ..])) => digits.len() == "YYMMDDhhmmss".len(),
        (Tag::GeneralizedTime, Some(digits)) => {
            digits.len() == "YYYYMMDDhhmmss".len() && digits < b"1970".as_slice()
        }
        _ => false,
    };
    if is_before_1970 { Ok(Duration::ZERO) } else { time.decode().map(Time::to_unix_duration) }
}

/// Returns a time as X.509 and CMS write it: as a UTCTime until 2049, and a GeneralizedTime after.
pub(super) fn write(since_1970: Duration) -> der::Result<Time> {
    DateTime::from_unix_duration(since_1970).map(Time::from)
}
