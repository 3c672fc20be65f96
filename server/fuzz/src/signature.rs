//! Fuzzes the readers of signatures, certificates and revocation lists.
//!
//! No input may cause a panic, and no signature may verify for two different contents.
#![no_main]

use secss_shared::pki::certificate::{Certificate, RevocationList, Signed};
use secss_shared::pki::signed_data::CmsSignature;
use secss_signing::verify;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = RevocationList::read(input);
    let _ = CmsSignature::to_der(input);
    let _ = Signed::read(input).map(|signed| signed.twins());
    let _ = Certificate::from_der(input.to_vec())
        .map(|certificate| (certificate.holder(), certificate.public_key().is_ok()));
    if verify(input, b"SELECT 1").is_ok() {
        assert!(verify(input, b"SELECT 2").is_err());
    }
});
