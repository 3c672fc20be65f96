//! Fuzzes the loading of acts.
//!
//! No input may cause a panic in any dialect, whether it loads or not. A report of faults must
//! start with the name of the act's file.
#![no_main]

use secss_engine::Act;
use secss_fuzz::{DIALECTS, catalog};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for dialect in DIALECTS {
        if let Err(faults) =
            Act::load(input, catalog(dialect), dialect).and_then(|act| act.probes())
        {
            assert!(faults.report("act.xml").starts_with("act.xml:"));
        }
    }
});
