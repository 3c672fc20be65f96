//! No signature panics, and none holds for two contents.
#![no_main]

use secss::signature::verify;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if verify(input, b"SELECT 1").is_ok() {
        assert!(verify(input, b"SELECT 2").is_err());
    }
});
