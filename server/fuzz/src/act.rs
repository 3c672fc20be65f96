//! No act panics, whether it loads or is reported.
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
